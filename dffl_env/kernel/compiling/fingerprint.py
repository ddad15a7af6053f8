"""A digest of all that goes into a compiled function, wherever its sources lie.

It follows the names that the function's code uses, to its helpers and theirs, and to the constants, enums and named
tuples that Numba builds into the machine code. It reads the loaded objects and no file, so it describes what would be
compiled even if a source has been edited since its import.
"""

import enum
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# Their code is covered by their versions.
_LIBRARIES = sys.stdlib_module_names | {"numba", "llvmlite", "numpy"}


def fingerprint(value: object) -> str:
    """The same text in every process, until something changes that Numba would compile differently.

    Args:
        value: A compiled function, the types of its arguments, or any constant.
    """
    words, waiting = [], [value]
    met: dict[int, tuple[int, object]] = {}  # holds each object, so that no other gets its id
    while waiting:
        item = waiting.pop()
        if callable(item) and not isinstance(item, numba.types.Type):
            if id(item) in met:
                words.append(f"again {met[id(item)][0]}")
                continue
            met[id(item)] = len(met), item
        label, parts = _describe(item)
        count = len(waiting)
        waiting += parts
        words.append(f"{label} {len(waiting) - count}")
    return hashlib.sha256("\n".join(words).encode(errors="backslashreplace")).hexdigest()


def _describe(item: Any) -> tuple[str, Iterable[Any]]:
    """What the item is in itself, and the items that it depends on."""
    if isinstance(item, enum.Enum):
        return item.name, [type(item)]
    if item is None or isinstance(item, str | bytes | int | float | complex | np.dtype | slice | range):
        return repr(item), []
    if isinstance(item, tuple | list):
        return "sequence", [type(item), *item]
    if isinstance(item, dict):
        return "mapping", item.items()
    if isinstance(item, set | frozenset):
        return "set", sorted(map(fingerprint, item))
    if isinstance(item, np.ndarray | np.generic):
        return f"{item.dtype!r} {item.shape} {hashlib.sha256(item.tobytes()).hexdigest()}", []
    if isinstance(item, numba.types.Type):
        return str(item), [getattr(item, "instance_class", None), *getattr(item, "types", ())]
    if isinstance(item, CodeType):
        names = item.co_names, item.co_varnames, item.co_freevars
        return f"{item.co_code.hex()} {item.co_exceptiontable.hex()} {item.co_argcount} {names}", item.co_consts
    if isinstance(item, ModuleType):
        return item.__name__, []
    if not isinstance(item, FunctionType | type):
        return _describe_object(item)
    if isinstance(item, FunctionType) and hasattr(item, "dispatcher"):
        return "untyped call", [item.dispatcher]  # its closure changes as it is called
    name = f"{item.__module__}.{item.__qualname__}"
    if _is_library(item.__module__):
        return name, []
    if isinstance(item, FunctionType):
        return name, [item.__code__, item.__defaults__, *_used_by(item), *_overloads(item)]
    if issubclass(item, enum.Enum):
        return name, [(key, member.value) for key, member in item.__members__.items()]
    if issubclass(item, tuple):
        return name, [getattr(item, "_fields", None), getattr(item, "_field_defaults", None)]
    return name, [*item.__bases__, *(each for each in vars(item).values() if isinstance(each, FunctionType | type))]


def _describe_object(item: Any) -> tuple[str, Iterable[Any]]:
    if hasattr(item, "__wrapped__"):  # by `njit`, `intrinsic` or `vectorize`
        return "wrapped", [item.__wrapped__, getattr(item, "targetoptions", None), getattr(item, "locals", None)]
    if inspect.isbuiltin(item) or isinstance(item, np.ufunc):
        return f"{getattr(item, '__module__', '')}.{item.__name__}", []
    if type(item).__module__.startswith("llvmlite"):
        return str(item), []
    return "object", [type(item)]


def _used_by(function: FunctionType) -> Iterator[Any]:
    """The values of its closure and of the globals that it names. Of a module, the attributes that it names."""
    names, modules = sorted(set(_names_in(function.__code__))), set()
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    while values:
        yield (value := values.pop())
        if isinstance(value, ModuleType) and value not in modules and not _is_library(value.__name__):
            modules.add(value)
            values += [vars(value)[name] for name in names if name in vars(value)]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _overloads(function: FunctionType) -> list[Any]:
    """What `@overload` compiles in the place of a plain function."""
    with suppress(AttributeError):
        registered = numba.core.typing.templates.builtin_registry.globals
        return [each._overload_func for value, kind in registered if value is function for each in kind.templates]
    return []


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
