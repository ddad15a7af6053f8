"""What a saved run records so that it can be repeated."""

import platform
from importlib.metadata import version

import dffl_env


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "gymnasium")}
    return {"dffl-env": dffl_env.__version__, "python": platform.python_version(), **libraries}
