"""How kernel functions are compiled and cached.

Compiled code never allocates: Python hands it every array. That lets Numba's reference counting be switched off
(`_nrt=False`), which would otherwise cost more than the simulation itself. With a Numba that lacks one of the `hooks`,
every decorator here is plain `njit`, which gives the same results.
"""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba

from . import hooks
from .notices import say_once

P = ParamSpec("P")
R = TypeVar("R")


def _fall_back(cause: object) -> None:
    say_once(
        "fallback",
        f"Numba {numba.__version__} lacks a part that dffl-env uses ({cause}), so it falls back to plain njit. "
        "The results are the same, but come more slowly. Upgrade dffl-env, or install an older Numba.",
    )


def _short_loop_compiler() -> type | None:
    cause: object = hooks.first_missing(hooks.FOR_SPEED)
    if not cause:
        try:
            from . import whole_tuples  # noqa: F401
            from .pipeline import ShortLoopCompiler

            return ShortLoopCompiler
        except Exception as error:
            cause = error
    _fall_back(cause)
    return None


_COMPILER = _short_loop_compiler()


def _njit(function: Callable[..., Any], **for_speed: Any) -> Any:
    options = {"_nrt": False, **for_speed} if _COMPILER else {}
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    if _COMPILER:
        from .whole_tuples import pass_tuples

        pass_tuples(dispatcher, whole="forceinline" in options)
    return dispatcher


def _with_short_loops(function: Callable[..., Any], **for_speed: Any) -> Any:
    return _njit(function, no_cfunc_wrapper=True, pipeline_class=_COMPILER, **for_speed)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its compiled callers. Python must not call it."""
    return _cached(_with_short_loops(function, forceinline=True, no_cpython_wrapper=True))


def false_for(kind: type) -> Callable[[Callable[P, bool]], Callable[P, bool]]:
    """Like `inlined`, for a test that may be taken as false where its first argument is of exactly this class.

    Code that is compiled for that class then leaves out whatever depends on the test.
    """

    def decorate(function: Callable[P, bool]) -> Callable[P, bool]:
        test: Any = inlined(function)
        test.false_for = kind
        return test

    return decorate


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inlined`, for a helper that is too large or too rare to copy into every caller. It is compiled once."""
    return _cached(_with_short_loops(function, no_cpython_wrapper=True))


def vectorised(function: Callable[P, R]) -> Callable[P, R]:
    """Like `subroutine`, for a helper whose loops are long enough to gain from vector instructions.

    Numba links it in its own way, so it cannot call the other helpers.
    """
    return _njit(function)


def instruction(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, for a helper that is written in LLVM's own terms.

    Args:
        plain: The same helper in Python, which takes its place under plain `njit`.
    """
    return lambda definition: numba.extending.intrinsic(definition) if _COMPILER else inlined(plain)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls, and cache the machine code on disk."""
    return _cached(_with_short_loops(function))


def _cached(dispatcher: Any) -> Any:
    """Helpers are cached too, so that a later run which needs another entry point does not compile them again."""
    if missing := hooks.first_missing(hooks.FOR_CACHING):
        _fall_back(missing)
        return dispatcher
    try:
        from .cache import attach_cache

        attach_cache(dispatcher, recipe=(_with_short_loops, vectorised))
    except (RuntimeError, OSError):
        say_once("saving", "no writable cache folder, so every run compiles. Set NUMBA_CACHE_DIR to one.")
    except Exception as error:
        _fall_back(error)
    return dispatcher


def untyped_call(function: Callable[P, R]) -> Callable[P, R]:
    """Skip Numba's type lookup on each call of a `compiled` function whose first argument's class fixes all its types.

    Typing a tuple of arrays takes longer than a whole env step.
    """
    entries: dict[type, Any] = {}

    def call(*arguments: Any) -> Any:
        try:
            entry = entries[arguments[0].__class__]
        except KeyError:
            entry = function.compile(tuple(map(numba.typeof, arguments))) if _COMPILER else function  # type: ignore[attr-defined]
            entries[type(arguments[0])] = entry
        return entry(*arguments)

    call.dispatcher = function  # type: ignore[attr-defined]
    return call  # type: ignore[return-value]
