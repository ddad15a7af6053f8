"""Writes a schedule for people and spreadsheets."""

from .csv_out import write_csv
from .files import PathLike, refuse_overwrite
from .schedule import Schedule


def save_schedule(schedule: Schedule, path: PathLike, *, overwrite: bool = False) -> None:
    """A row per operation. Machines count from 1 here, as on a shop floor."""
    refuse_overwrite(path, overwrite)
    rows = (operation._replace(machine=operation.machine + 1) for operation in schedule)
    write_csv(path, ("order", "stage", "machine", "setup_start", "start", "end"), rows)
