"""How kernel functions are compiled and cached.

Compiled code never allocates: Python hands it every array. That lets Numba's reference counting be switched off
(`_nrt=False`), which would otherwise cost more than the simulation itself. This folder leans on private parts of Numba,
so pyproject.toml bounds its version. With `NUMBA_DISABLE_JIT=1`, the same functions run in plain Python.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np

from .cache import attach_cache
from .notices import say_once
from .pipeline import ShortLoopCompiler
from .whole_tuples import pass_tuples

P = ParamSpec("P")
R = TypeVar("R")
IS_INTERPRETED = bool(numba.config.DISABLE_JIT)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its compiled callers. Python must not call it."""
    return function if IS_INTERPRETED else _cached(function, forceinline=True, no_cpython_wrapper=True)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inlined`, for a helper that is too large or too rare to copy into every caller. It is compiled once."""
    return function if IS_INTERPRETED else _cached(function, forceinline=False, no_cpython_wrapper=True)


def vectorised(function: Callable[P, R]) -> Callable[P, R]:
    """Like `subroutine`, for a helper whose loops are long enough to gain from vector instructions.

    Numba links it in its own way, so it cannot call the other helpers.
    """
    return function if IS_INTERPRETED else _njit(function, forceinline=False)


def instruction(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, for a helper that is written in LLVM's own terms.

    Args:
        plain: The same helper in Python, which takes its place where nothing is compiled.
    """
    return lambda definition: plain if IS_INTERPRETED else numba.extending.intrinsic(definition)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls, and cache the machine code on disk."""
    return np.errstate(all="ignore")(function) if IS_INTERPRETED else _cached(function, forceinline=False)


def untyped_call(function: Callable[P, R]) -> Callable[P, R]:
    """Skip Numba's type lookup on each call of a `compiled` function whose arguments always have the same types.

    Typing a tuple of arrays takes longer than a whole env step. Nothing is checked, so its arrays must be writable.
    """
    entry: Any = function if IS_INTERPRETED else None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]
        return entry(*arguments)

    call.dispatcher = function  # type: ignore[attr-defined]
    return functools.update_wrapper(call, function, updated=())  # type: ignore[return-value]


def _njit(function: Callable[..., Any], *, forceinline: bool, **options: Any) -> Any:
    """Without a `forceinline` of its own, a function would get that of its first caller."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", _nrt=False, forceinline=forceinline, **options)
    pass_tuples(dispatcher, whole=forceinline)
    return dispatcher


def _with_short_loops(function: Callable[..., Any], **options: Any) -> Any:
    return _njit(function, no_cfunc_wrapper=True, pipeline_class=ShortLoopCompiler, **options)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """Helpers are cached too, so that a later run which needs another entry point does not compile them again."""
    dispatcher = _with_short_loops(function, **options)
    try:
        attach_cache(dispatcher, recipe=_with_short_loops)
    except (RuntimeError, OSError):
        say_once("saving", "no writable cache folder, so every run compiles. Set NUMBA_CACHE_DIR to one.")
    return dispatcher
