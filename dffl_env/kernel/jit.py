"""How kernel functions are compiled and cached.

Compiled code never allocates: Python hands it every array. That lets Numba's reference counting be switched off
(`_nrt=False`), which would otherwise cost more than the simulation itself.
"""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from .pipeline import ShortLoopCompiler

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": ShortLoopCompiler,
}


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its compiled callers. Python must not call it."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inlined`, for a helper that is too large or too rare to copy into every caller."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls, and cache the machine code on disk."""
    dispatcher = numba.njit(function, **_OPTIONS)
    try:
        dispatcher._cache = _SourceKeyedCache(function)
    except RuntimeError:
        _say_once("dffl: no writable cache folder, so every run compiles. Set NUMBA_CACHE_DIR to one.")
    return dispatcher


def untyped_call(function: Callable[P, R]) -> Callable[P, R]:
    """Skip Numba's type lookup on each call of a `compiled` function whose argument types never vary.

    Typing a tuple of arrays takes longer than a whole env step.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = function.compile(tuple(numba.typeof(argument) for argument in arguments))  # type: ignore[attr-defined]
        return entry(*arguments)

    return call  # type: ignore[return-value]


class _SourceKeyedCache(FunctionCache):
    """`cache=True`, but also stale when a callee in another file changes, which Numba alone would miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _digest(Path(__file__).parent) + _digest(Path(function.__code__.co_filename).parent)
        self._cache_file = IndexDataCacheFile(
            cache_path=self._cache_path,
            filename_base=f"{self._impl.filename_base}.{digest}",
            source_stamp=self._impl.locator.get_source_stamp(),
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        overload = super().load_overload(signature, target_context)
        if overload is None:
            _say_once("dffl: compiling the simulator. This takes a few seconds, and later runs reuse it.")
        return overload


@functools.cache
def _digest(folder: Path) -> str:
    """A fingerprint of the folder's compiled sources."""
    is_kernel = folder == Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    compiled_sources = (source for source in sources if is_kernel or b"kernel.jit import" in source)
    return hashlib.sha256(b"".join(compiled_sources)).hexdigest()[:8]


@functools.cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)
