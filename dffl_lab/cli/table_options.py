"""The options that say how to read a planner's tables, for every subcommand that takes an instance.

A command declares `time_unit: TimeUnit = None, dates: Dates = None, decimal: Decimal = None, encoding: Encoding = None`
and passes them to `read_instance`.
"""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env import InputWarning, Instance, load_instance

from .console import warn

INSTANCE_HELP = "An instance: a JSON file, an .xlsx workbook or a folder of CSV files."

TimeUnit = Annotated[
    str | None, Option(help="Tables: the unit of durations, seconds, minutes, hours or days.  [default: minutes]")
]
Dates = Annotated[
    str | None,
    Option(help="Tables, if in doubt: dates are day-first, month-first, serial (Excel's day counts) or numbers."),
]
Decimal = Annotated[str | None, Option(help="Tables, if in doubt: the decimal mark is a point or a comma.")]
Encoding = Annotated[str | None, Option(help="Tables, if in doubt: the encoding of CSV files, such as cp1250.")]


def read_instance(
    path: Path,
    time_unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Load an instance of any kind, and print the reader's warnings on standard error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        instance = load_instance(path, time_unit=time_unit, dates=dates, decimal=decimal, encoding=encoding)
    for warning in caught:
        warn(str(warning.message))
    return instance
