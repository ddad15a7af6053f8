"""Keeps our `agents`, `baselines` and `gp` apart from the user's own packages of the same names."""

import importlib
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

NAMES = ("agents", "baselines", "gp")
_ROOT = Path(__file__).parent.parent


class _OursFirst:
    """An import finder that resolves the three names to our packages, whatever `sys.path` says."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in self.names else None


_FINDER = _OursFirst()


def prefer_ours() -> None:
    """For the command, whose process is ours."""
    _FINDER.names = set(NAMES)
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def import_ours(module: str) -> ModuleType:
    """Import one of our submodules. If the user's package has the name, ours are found after its own."""
    name = module.partition(".")[0]
    _extend(importlib.import_module(name), _ROOT / name)
    return importlib.import_module(module)


@contextmanager
def importing_from(folders: Sequence[Path]) -> Iterator[None]:
    """While the user's code is imported, these folders come first and the three names are the user's."""
    folders = [folder for folder in folders if folder.resolve() != _ROOT.resolve()]
    theirs = {name: folder for folder in reversed(folders) for name in NAMES if _holds(folder, name)}
    ours = {name: importlib.import_module(name) for name in theirs}
    hidden = {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] in theirs}
    preferred, _FINDER.names = _FINDER.names, _FINDER.names - theirs.keys()
    sys.path[:0] = map(str, folders)
    for name, folder in theirs.items():
        if not (folder / name / "__init__.py").exists() and not (folder / f"{name}.py").exists():
            # A folder without __init__.py would lose to our package, wherever it stands on the path.
            sys.modules[name] = importlib.util.module_from_spec(ModuleSpec(name, None, is_package=True))
            _extend(sys.modules[name], folder / name)
    try:
        yield
    finally:
        _FINDER.names = preferred
        sys.modules.update(hidden)
        # Imports that the user's code makes later must still find its modules.
        for name, folder in theirs.items():
            _extend(ours[name], folder / name)
        for folder in folders:
            sys.path.remove(str(folder))
        sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]


def _holds(folder: Path, name: str) -> bool:
    return (folder / name).is_dir() or (folder / f"{name}.py").is_file()


def _extend(package: ModuleType, folder: Path) -> None:
    path = list(getattr(package, "__path__", ()))
    if str(folder) not in path:
        package.__path__ = [*path, str(folder)]
