"""Keeps machine code on disk. Whatever goes wrong with it is a miss, and the next save mends it.

Numba's own files will not do. They miss a change in a callee that lives in another file, nothing checks their content,
and their index numbers the data files, so two first runs at once can pair a signature with another's code.
"""

import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from .fingerprint import fingerprint
from .linking import callees_of, load_subroutines
from .notices import say_once

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, numba.config.BOUNDSCHECK)
_SEAL_BYTES = hashlib.sha256().digest_size
_shared_fingerprint = functools.cache(fingerprint)


def attach_cache(dispatcher: Any, recipe: Hashable) -> None:
    """Give a compiled function its cache.

    Args:
        dispatcher: What `numba.njit` returned.
        recipe: Whatever shapes the machine code besides the function and what it uses.

    Raises:
        RuntimeError: No folder can be written.
    """
    cache = _Cache(dispatcher.py_func)
    cache._cache_file = _SealedFiles(Path(cache.cache_path), dispatcher, recipe)
    dispatcher._cache = cache


class _WithCallees(CompileResultCacheImpl):
    """A file has all the code that its function and its callers need."""

    def reduce(self, overload: Any) -> Any:
        return super().reduce(overload), callees_of(overload.library)

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        own, callees = payload
        load_subroutines(target_context.codegen(), callees)
        overload = super().rebuild(target_context, own)
        overload.library.callees = callees
        return overload


class _Cache(FunctionCache):
    _impl_class = _WithCallees

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(Exception):
            if (overload := super().load_overload(signature, target_context)) is not None:
                return overload
        say_once("compiling", "compiling the simulator. This can take a minute, and later runs reuse it.")
        return None

    def save_overload(self, signature: Any, overload: Any) -> None:
        try:
            super().save_overload(signature, overload)
        except Exception as error:
            say_once(
                "saving",
                f"the compiled code cannot be kept in {self.cache_path} ({getattr(error, 'strerror', None) or error}), "
                "so the next run compiles again. NUMBA_CACHE_DIR names another folder.",
            )


class _SealedFiles:
    """One file for each signature and processor, and no index.

    A file starts with its seal: a hash of its key, the function's fingerprint and the rest of the file. So a stale,
    damaged or misplaced one is never unpickled, and is written over.
    """

    def __init__(self, folder: Path, dispatcher: Any, recipe: Hashable) -> None:
        self._folder, self._dispatcher, self._recipe = folder, dispatcher, recipe
        function = dispatcher.py_func
        self._stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__.strip('<>')}"

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(payload) if seal == self._seal(key, payload) else None  # noqa: S301

    def save(self, key: Any, data: Any) -> None:
        path, payload = self._path(key), dumps(data)
        scratch = path.with_name(f"{uuid.uuid4().hex[:12]}.partial")
        try:
            scratch.write_bytes(self._seal(key, payload) + payload)
            if path.is_dir():
                path.rmdir()
            os.replace(scratch, path)
        finally:
            with suppress(OSError):
                scratch.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor, *_ = key
        variant = repr((str(signature), processor, self._dispatcher.py_func.__qualname__, _VERSIONS))
        return self._folder / f"{self._stem}.{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"

    def _seal(self, key: Any, payload: bytes) -> bytes:
        signature = getattr(key[0], "args", key[0])
        sources = (self._path(key).name, signature, self._dispatcher, _shared_fingerprint(self._recipe))
        return hashlib.sha256(fingerprint(sources).encode() + payload).digest()
