"""Reading text as people save it, and writing files atomically."""

import codecs
import json
import os
import re
import sys
import time
import tomllib
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from .checks import check_unique
from .errors import InputError, error_context
from .limits import MAX_DOCUMENT_BYTES

PathLike = str | os.PathLike[str]

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SECONDS_BETWEEN_TRIES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2)
_REFUSED_BY_WINDOWS = re.compile(r'(?i)[<>:"|?*\x00-\x1f]|[ .]$|^(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\.|$)')


def read_bytes(path: PathLike, limit: int = MAX_DOCUMENT_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit / 2**20:,.0f} MB")
    return data


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, point to; else UTF-8."""
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: PathLike, limit: int = MAX_DOCUMENT_BYTES) -> str:
    data = read_bytes(path, limit)
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has too many digits") from None


def read_json(path: PathLike) -> Any:
    text = read_text(path)
    with error_context(path):
        return parse_json(text)


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        is_repeated = str(error).startswith(("Cannot overwrite", "Cannot declare"))
        advice = "; an earlier line sets the same key, so keep only one of them" * is_repeated
        raise InputError(f"{path}: not valid TOML: {error}{advice}") from None
    except RecursionError:
        raise InputError(f"{path}: the TOML is nested too deeply") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        check_unique((name for name, _ in pairs), "the field")
    return fields


def refuse_overwrite(path: PathLike, overwrite: bool) -> None:
    """Refuse a file, or a folder with anything in it, unless the user asked to replace it."""
    refuse_unusable_name(path)
    target = Path(path)
    if not overwrite and os.path.exists(target) and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{path} already exists; choose another name, or pass --overwrite (overwrite=True in Python)")


def refuse_unusable_name(path: PathLike) -> None:
    """On Windows, refuse a name that it would reject, change in silence, or take for a device or a hidden stream.

    Args:
        path: A file or folder that is to be written.
    """
    if sys.platform == "win32":
        parsed = PureWindowsPath(path)
        for name in parsed.parts[bool(parsed.anchor) :]:
            if name != ".." and _REFUSED_BY_WINDOWS.search(name):
                raise InputError(f"{path}: cannot be written (Windows does not allow the name {name!r})")


def refuse_file_as_folder(folder: Path, output: PathLike) -> None:
    for each in (folder, *folder.parents):
        if os.path.isfile(each):
            raise InputError(f"{output}: cannot be written ({each} is a file, not a folder)") from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only once it is written whole."""
    refuse_unusable_name(path)
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _retry_while_held(lambda: _flush_to_disk(scratch))
        _retry_while_held(lambda: os.replace(scratch, target))
    except OSError as error:
        refuse_file_as_folder(target.parent, path)
        raise InputError(f"{path}: cannot be written ({_cause(error, target)})") from None
    finally:
        if os.path.exists(scratch):
            with suppress(InputError):  # it must not hide why the writing failed
                remove_file(scratch)


def remove_file(path: PathLike) -> None:
    """Delete a file if it is there, and wait a few seconds if another program holds it.

    Args:
        path: The file.
    """
    try:
        _retry_while_held(lambda: Path(path).unlink(missing_ok=True))
    except OSError as error:
        raise InputError(f"{path}: cannot be removed ({_cause(error, path)})") from None


def _retry_while_held(action: Callable[[], None]) -> None:
    """On Windows, a virus scanner or an indexer holds a new file for a moment, and nobody else may touch it."""
    for seconds in _SECONDS_BETWEEN_TRIES:
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


def _flush_to_disk(path: Path) -> None:
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


def _cause(error: OSError, path: PathLike) -> str:
    may_be_open = isinstance(error, PermissionError) and os.path.isfile(path)
    return f"{error.strerror or error}{'; close it if another program has it open' if may_be_open else ''}"


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as scratch:
        # Only the stray bytes of a file name that is in another encoding have no UTF-8.
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: PathLike, document: Any) -> None:
    write_text(path, json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n")
