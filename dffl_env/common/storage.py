"""Reading text as people save it, and writing files atomically."""

import json
import os
import re
import sys
import tempfile
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath
from typing import Any

from .checks import check_unique
from .errors import InputError, error_context
from .limits import MAX_DOCUMENT_BYTES
from .text_encoding import decode

PathLike = str | os.PathLike[str]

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


def read_text(path: PathLike, limit: int = MAX_DOCUMENT_BYTES) -> str:
    data = read_bytes(path, limit)
    with error_context(path):
        return decode(data)[0]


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
    _check_windows_name(path)
    target = Path(path)
    if not overwrite and os.path.exists(target) and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{path} already exists; choose another name, or pass --overwrite (overwrite=True in Python)")


def check_writable(path: PathLike, *, is_folder: bool = False) -> None:
    """Refuse an output that cannot be written, before the work that would fill it. Nothing is left on disk.

    Args:
        path: The file or folder. It need not exist, and nor need the folders above it.
        is_folder: Whether files are to be written into it.
    """
    with _writing(path):
        target = Path(os.path.abspath(path))
        if not is_folder:
            _check_replaceable(target)
            if target.exists():
                target.open("rb+").close()
        folder = target if is_folder else target.parent
        existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        with tempfile.TemporaryDirectory(prefix=".", dir=existing) as trial:
            Path(trial, target.relative_to(existing)).mkdir(parents=True, exist_ok=True)


class _Changes:
    """Files that are written under scratch names, and then take their places together."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self.new_files: dict[Path, Path | None] = {}  # by target; None removes it

    def scratch_beside(self, target: Path) -> Path:
        for folder in reversed([each for each in target.parents if not each.exists()]):
            folder.mkdir(exist_ok=True)
            self._cleanup.callback(_remove_if_possible, folder)  # which only an empty one is
        scratch = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
        self._cleanup.callback(_remove_if_possible, scratch)
        return scratch

    def commit(self) -> None:
        """If one of several files cannot be replaced, the others get their old contents back."""
        with ExitStack() as undo:
            for target, scratch in self.new_files.items():
                with _writing(target):
                    _check_replaceable(target)
                    if not os.path.lexists(target):
                        undo.callback(_remove_if_possible, target)
                    elif scratch is None or len(self.new_files) > 1:
                        os.replace(target, old := self.scratch_beside(target))
                        undo.callback(os.replace, old, target)
                    if scratch is not None:
                        os.replace(scratch, target)
            undo.pop_all()


_open_changes: ContextVar[_Changes | None] = ContextVar("open_changes", default=None)


@contextmanager
def all_or_nothing() -> Iterator[_Changes]:
    """The files that are written or removed in this block change together at its end, and after an error not at all.

    Until then a reader still finds the old files. A block within another is part of the outer one.
    """
    if changes := _open_changes.get():
        yield changes
        return
    with ExitStack() as cleanup:
        cleanup.callback(_open_changes.reset, _open_changes.set(changes := _Changes(cleanup)))
        yield changes
        changes.commit()


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only once it is written whole."""
    with all_or_nothing() as changes, _writing(path):
        yield (scratch := changes.scratch_beside(Path(path)))
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        changes.new_files[Path(path)] = scratch


def remove_file(path: PathLike) -> None:
    """Delete a file if it is there.

    Args:
        path: The file.
    """
    with all_or_nothing() as changes:
        changes.new_files[Path(path)] = None


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    """Turn the system's refusal into an error that names the output and the cause."""
    _check_windows_name(path)
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if isinstance(error, PermissionError) and os.path.isfile(path):
            cause += "; close it if another program has it open"
        elif isinstance(error, NotADirectoryError | FileExistsError | FileNotFoundError):
            files = filter(os.path.isfile, (Path(path), *Path(path).parents))
            cause = next((f"{each} is a file, not a folder" for each in files), cause)
        raise InputError(f"{path}: cannot be written ({cause})") from None


def _check_windows_name(path: PathLike) -> None:
    """Windows changes some names in silence, and takes others for a device or a hidden stream."""
    if sys.platform == "win32":
        parsed = PureWindowsPath(path)
        for name in parsed.parts[bool(parsed.anchor) :]:
            if name != ".." and _REFUSED_BY_WINDOWS.search(name):
                raise InputError(f"{path}: cannot be written (Windows does not allow the name {name!r})")


def _check_replaceable(target: Path) -> None:
    if target.exists() and not target.is_file():
        raise OSError("it is a folder, not a file" if target.is_dir() else "it is a device or a pipe, not a file")


def _remove_if_possible(path: Path) -> None:
    """A failure to tidy up must not hide why the writing failed."""
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as scratch:
        # Only the stray bytes of a file name that is in another encoding have no UTF-8.
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: PathLike, document: Any) -> None:
    write_text(path, json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n")
