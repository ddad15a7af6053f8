"""What a saved run records so that it can be repeated."""

import platform
import shlex
from importlib.metadata import version
from typing import Any

import dffl_env


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "gymnasium")}
    return {"dffl-env": dffl_env.__version__, "python": platform.python_version(), **libraries}


def command_line(*words: object, **options: Any) -> str:
    """A `dffl` command for a POSIX shell. A list repeats its option, and None or False leaves it out.

    >>> command_line("compare", agent=["SST", "8*ST + PT"], time_limit=None, optimum=True)
    "dffl compare --agent SST --agent '8*ST + PT' --optimum"
    """
    line = ["dffl", *map(str, words)]
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False:
                line += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return shlex.join(line)
