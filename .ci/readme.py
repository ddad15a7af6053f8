"""Runs every code block of the README, in order, with the development environment.

The `make` commands are left to `.ci/run`, which runs them itself.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}

if __name__ == "__main__":
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        for language, code in BLOCK.findall((ROOT / "README.md").read_text(encoding="utf-8")):
            if not code.startswith("make "):
                print(f"--- README\n{code}", flush=True)
                folder = clone if "pip install" in code else work
                subprocess.run([*RUNNERS[language], code], cwd=folder, env=environment, check=True)
