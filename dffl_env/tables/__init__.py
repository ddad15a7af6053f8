"""Instances as the tables that planners keep: a workbook, or a folder of CSV files (docs/tables.md).

`load_instance` and `save_instance` read and write them. Other packages use only the names below. Each is imported
when it is first used, since the reader's thousands of spellings would slow every start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .input_files import may_be_a_table
    from .plans.saved_plan import SavedPlan
    from .reading.context import HOW_TO_MAP, ReadContext
    from .reading.draft import draft_text
    from .reading.import_report import LEFT_OUT, ImportReport
    from .reading.mapping import place_beside
    from .reading.options import Options
    from .saving.save import count_order_rows, writes_workbook
    from .sheets.suffixes import holds_tables, means_tables
    from .sheets.workbook_out import MAX_ROWS
    from .template import TEMPLATE_LINE, TEMPLATE_ORDERS, template_instance
    from .template_pages import write_template

_MODULES = {
    "input_files": ("may_be_a_table",),
    "plans.saved_plan": ("SavedPlan",),
    "reading.context": ("HOW_TO_MAP", "ReadContext"),
    "reading.draft": ("draft_text",),
    "reading.import_report": ("LEFT_OUT", "ImportReport"),
    "reading.mapping": ("place_beside",),
    "reading.options": ("Options",),
    "saving.save": ("count_order_rows", "writes_workbook"),
    "sheets.suffixes": ("holds_tables", "means_tables"),
    "sheets.workbook_out": ("MAX_ROWS",),
    "template": ("TEMPLATE_LINE", "TEMPLATE_ORDERS", "template_instance"),
    "template_pages": ("write_template",),
}
__all__ = [
    "HOW_TO_MAP",
    "LEFT_OUT",
    "MAX_ROWS",
    "TEMPLATE_LINE",
    "TEMPLATE_ORDERS",
    "ImportReport",
    "Options",
    "ReadContext",
    "SavedPlan",
    "count_order_rows",
    "draft_text",
    "holds_tables",
    "may_be_a_table",
    "means_tables",
    "place_beside",
    "template_instance",
    "write_template",
    "writes_workbook",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
