"""Tunes lookahead, and rewrites its file of numbers: `python -m agents.lookahead_tuning [--rollouts]`."""

import argparse

from dffl_env.common.storage import write_json

from .lookahead import tuning
from .lookahead.parameters import FORMAT, VERSION, parameters_file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rollouts", action="store_true", help="tune the rollouts, and not the plan")
    rollouts = parser.parse_args().rollouts
    command = f"python -m agents.lookahead_tuning{' --rollouts' * rollouts}"
    document = {"format": FORMAT, "version": VERSION, "command": command}
    document |= (tuning.ROLLOUTS if rollouts else tuning.PLAN).tune()
    write_json(parameters_file(rollouts=rollouts), document)
    print(document)


if __name__ == "__main__":
    main()
