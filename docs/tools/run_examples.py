"""Runs the manual's code: `python -m docs.tools.run_examples [PAGE.md ...]`, by default that of every page.

A page's Python blocks run in order, in one namespace, in a process and an empty folder of their own. The README's
shell blocks run among them. Long searches, training runs and comparisons are shortened here, so that the pages can
show them as users would type them.
"""

import dataclasses
import functools
import os
import re
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
SECONDS_PER_PAGE = 900
MOST_FOR_EVOLVE = {"generations": 2, "population": 40, "tuning_rounds": 3, "validation_seeds": 10}
MOST_FOR_TRAIN = {"steps": 20_000, "imitation_steps": 5_000, "validation_seeds": 5}
MOST_REPLICATIONS, MOST_STOCK_STEPS = 50, 8_000
NO_FLAG = ("validation_seeds", "imitation_steps")  # not every search or algorithm takes these
INSTALLING = ("make ", "python3 -m venv")  # `.ci/run` and `.ci/install` do these themselves


class Block(NamedTuple):
    language: str
    line: int
    code: str


def pages(root: Path = ROOT) -> list[Path]:
    return [page for page in sorted([*root.glob("*.md"), *root.glob("docs/**/*.md")]) if any(blocks(page))]


def blocks(page: Path) -> Iterator[Block]:
    text = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(text):
        block = Block(match[2], text.count("\n", 0, match.start(3)), textwrap.dedent(match[3]))
        is_quick_start = page.name == "README.md" and block.language == "sh" and not block.code.startswith(INSTALLING)
        if block.language in ("python", "py") or is_quick_start:
            yield block


def shorten(package: str, function: str, most: dict[str, int]) -> None:
    """Cap the settings that a package's function is called with."""
    module = import_module(package)
    whole = getattr(module, function)

    @functools.wraps(whole)
    def short(settings: Any = None, **options: Any) -> Any:
        if settings is not None or not options.get("resume"):
            settings = settings or module.Settings()
            cuts = {name: limit for name, limit in most.items() if (getattr(settings, name) or 0) > limit}
            settings = dataclasses.replace(settings, **cuts)
        return whole(settings, **options)

    setattr(module, function, short)


def on_this_machine(compare: Callable[..., Any]) -> Callable[..., Any]:
    """A page's scheduler does not exist, so a local cluster stands in for it."""

    @functools.wraps(compare)
    def short(*arguments: Any, **options: Any) -> Any:
        if isinstance(options.get("cluster"), str):
            options |= {"cluster": "local", "workers": 1, "replications": 2}
        elif "SB3Agent" in repr(arguments):  # a network in torch is slow
            options["replications"] = 2
        elif options.get("replications", 0) > MOST_REPLICATIONS:
            options["replications"] = MOST_REPLICATIONS
        return compare(*arguments, **options)

    return short


def shell_prelude() -> str:
    """Defines `dffl`, with flags added that make the long commands short."""

    def flags(most: dict[str, int]) -> str:
        return " ".join(f"--{name.replace('_', '-')} {limit}" for name, limit in most.items() if name not in NO_FLAG)

    cases = {"evolve": MOST_FOR_EVOLVE, "train": MOST_FOR_TRAIN, "study": {"replications": 2}}
    added = " ".join(f'{command}) set -- "$@" {flags(most)};;' for command, most in cases.items())
    suite = 'compare) [[ $* != *--suite* ]] || set -- "${@/%=[0-9]*/=2}" --replications 2;;'  # caps `--fewer` too
    return f'dffl() {{ case $1 in {added} {suite} esac; "$PYTHON" -m dffl_lab "$@"; }}\n'


def run_here(page: Path) -> None:
    """Run a page in this process and folder. A traceback names the page's own lines."""
    code = "".join(block.code for block in blocks(page) if block.language != "sh")
    if "evolve" in code:
        shorten("gp", "evolve", MOST_FOR_EVOLVE)
    if "train" in code:
        shorten("agents", "train", MOST_FOR_TRAIN)
    if "MaskablePPO" in code:
        ppo: Any = import_module("sb3_contrib").MaskablePPO
        learn = ppo.learn
        ppo.learn = lambda model, steps, **options: learn(model, min(steps, MOST_STOCK_STEPS), **options)
    if "compare" in code:
        lab: Any = import_module("dffl_lab")
        lab.compare = on_this_machine(lab.compare)
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.language == "sh":
            script = ["bash", "-euo", "pipefail", "-c", shell_prelude() + block.code]
            subprocess.run(script, env=os.environ | {"PYTHON": sys.executable}, check=True)
        else:
            exec(compile("\n" * block.line + block.code, page, "exec"), namespace)  # noqa: S102


def failure(page: Path) -> str | None:
    """All that a page printed, if it failed."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--here", str(page.resolve())]
        try:
            subprocess.check_output(command, cwd=folder, stderr=subprocess.STDOUT, timeout=SECONDS_PER_PAGE)
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
            return f"{(error.output or b'').decode(errors='replace')}{error}"
    return None


def main(arguments: list[str]) -> int:
    failed = 0
    for page in map(Path, arguments) if arguments else pages():
        began, printed = time.monotonic(), failure(page)
        outcome = f"FAILED\n{printed}" if printed else f"ran in {time.monotonic() - began:.0f} s"
        print(f"{page.name}: {outcome}", flush=True)
        failed += bool(printed)
    return failed


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        sys.path[0] = os.getcwd()  # as for a script that a reader saves there
        run_here(Path(sys.argv[2]))
    else:
        sys.exit(main(sys.argv[1:]))
