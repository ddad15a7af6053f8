"""Tunes lookahead, and rewrites its file of numbers: `python -m agents.lookahead_tuning [--version 1 | --rollouts]`."""

import argparse

from dffl_env.common.storage import write_json

from .lookahead.parameters import FORMAT, VERSION, parameters_file
from .lookahead.rollouts import tuning as of_rollouts
from .lookahead.sequencing import tuning as of_sequencing

TUNERS = {1: of_rollouts.tune, 2: of_sequencing.PLAN.tune}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--version", type=int, choices=TUNERS, default=max(TUNERS))
    parser.add_argument("--rollouts", action="store_true", help="tune the rollouts of version 2, and not its plan")
    given = parser.parse_args()
    if given.rollouts and given.version != 2:
        parser.error("--rollouts is for version 2")
    command = f"python -m agents.lookahead_tuning --version {given.version}{' --rollouts' * given.rollouts}"
    tune = of_sequencing.ROLLOUTS.tune if given.rollouts else TUNERS[given.version]
    document = {"format": FORMAT, "version": VERSION, "command": command} | tune()
    write_json(parameters_file(given.version, rollouts=given.rollouts), document)
    print(document)


if __name__ == "__main__":
    main()
