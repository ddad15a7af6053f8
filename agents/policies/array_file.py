"""A NumPy `.npz` file of plain arrays, with a JSON document among them. Nothing in it is pickled."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from dffl_env import InputError
from dffl_env.common.checks import check_format
from dffl_env.common.errors import error_context
from dffl_env.common.storage import PathLike, atomic_path, parse_json, read_bytes

DOCUMENT = "document.json"
MAX_ARRAYS = 1000
Arrays = dict[str, np.ndarray]
_DAMAGE = (zipfile.BadZipFile, zlib.error, TokenError, ValueError, EOFError, OSError, RuntimeError, OverflowError)


def write_arrays(path: PathLike, document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Atomically, and without time stamps, so that the same contents give the same bytes."""
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo(DOCUMENT), json.dumps(document, indent=1, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                npy.write_array(member, array, allow_pickle=False)


def read_arrays(path: PathLike, format_name: str, newest: int, limit: int) -> tuple[dict[str, Any], Arrays]:
    """`limit` is in bytes, both as saved and unpacked."""
    data = read_bytes(path, limit)
    with error_context(path):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = archive.infolist()
                if len(members) > MAX_ARRAYS or sum(member.file_size for member in members) > limit:
                    raise InputError(f"the limit is {MAX_ARRAYS:,} arrays, and {limit / 2**20:,.0f} MB unpacked")
                if DOCUMENT not in archive.namelist():
                    raise InputError(f"this is no {format_name} file, as 'dffl train' writes: it has no {DOCUMENT}")
                document = parse_json(archive.read(DOCUMENT).decode("utf-8-sig"))
                check_format(document, format_name, newest)
                names = (name for name in archive.namelist() if name.endswith(".npy"))
                return document, {name.removesuffix(".npy"): _array(name, archive.read(name)) for name in names}
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"this is no {format_name} file, or it is damaged ({str(error)[:100]})") from None


def _array(name: str, data: bytes) -> np.ndarray:
    """NumPy would allocate whatever size the header claims, so the claim is checked first."""
    stream = io.BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise InputError(f"{name} is not a whole array of plain numbers")
    return npy.read_array(io.BytesIO(data), allow_pickle=False)
