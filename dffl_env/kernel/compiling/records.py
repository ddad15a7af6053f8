"""The record types of the kernel's arrays, and copies of such arrays."""

from typing import Any

import numpy as np

from .jit import IS_INTERPRETED


class _InterpretedRecord(np.void):  # type: ignore[misc]
    """Gives plain Python the fields as attributes, as Numba does."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in super().__getattribute__("dtype").names else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record(**fields: str | np.dtype) -> np.dtype:
    """A record type with these fields."""
    if IS_INTERPRETED:  # Numba widens a short integer before any arithmetic, and NumPy does not
        wide = [(name, "i8" if np.dtype(kind).kind in "iu" else kind) for name, kind in fields.items()]
        return np.dtype((_InterpretedRecord, wide))
    return np.dtype(list(fields.items()), align=True)


def packed_record(**fields: str | np.dtype) -> np.dtype:
    """Without padding between the fields, which is smaller and a little slower."""
    return record(**fields) if IS_INTERPRETED else np.dtype(list(fields.items()))


def copy_of(array: np.ndarray) -> np.ndarray:
    """A writable copy, made as bytes, since NumPy copies records field by field."""
    return np.frombuffer(bytearray(array.tobytes()), array.dtype).reshape(array.shape)


class OwnsArrays:
    """A base for objects whose attributes hold arrays that compiled code writes to.

    Pickle's protocol 5, which Ray and Dask use, may hand back arrays that are read-only or shared with other copies.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _with_own_arrays(value) for name, value in state.items()})


def _with_own_arrays(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return copy_of(value)
    return (
        type(value)(*map(_with_own_arrays, value)) if isinstance(value, tuple) and hasattr(value, "_fields") else value
    )
