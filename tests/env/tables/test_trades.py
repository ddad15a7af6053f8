"""Made-up exports of three trades, laid out as business systems save them, from the first question to the plan."""

from datetime import date, datetime

import pytest

from dffl_env import InputError, load_instance

from .samples import fifo, load, save_workbook

NOW = "2026-03-03 06:00"


def answer(export, mapping, *lines):
    """Adds these lines to the mapping file, each of which the reader must have offered."""
    try:
        said = load(export, now=NOW)[1]
    except InputError as error:
        said = str(error)
    assert set(lines) <= {line.partition("  #")[0].strip() for line in said.splitlines()}
    mapping.write_text((mapping.read_text("utf-8") if mapping.exists() else "") + "\n".join(lines) + "\n", "utf-8")


def test_a_joinery_with_each_orders_fields_only_on_its_first_operation(tmp_path):
    header = ["Reference", "Quantity To Produce", "Deadline", "Priority", "State"]
    header += [f"Work Orders/{name}" for name in ("Work Order", "Work Center", "Expected Duration", "Status")]
    rows = [
        ["MO/41", 5, datetime(2026, 3, 4, 16), "Normal", "In Progress", "Cut top", "Saw", 60, "Finished"],
        [*[None] * 5, "Assemble", "Assembly", 120, "Ready"],
        ["MO/42", 12, datetime(2026, 3, 3, 16), "Urgent", "Confirmed", "Cut legs", "Saw", 90, "Ready"],
        [*[None] * 5, "Sand", "Sanding", 45, "Waiting"],
        [*[None] * 5, "Assemble", "Assembly", 30, "Waiting"],
        ["MO/43", 2, datetime(2026, 3, 9, 16), "Normal", "Cancelled", "Cut legs", "Saw", 20, "Ready"],
        [*[None] * 5, "Assemble", "Assembly", 10, "Waiting"],
    ]
    export, mapping = save_workbook(tmp_path / "mo.xlsx", Sheet1=[header, *rows]), tmp_path / "mo.mapping.toml"
    with pytest.raises(InputError, match=r'(?s)"Saw".*"Sanding".*"Assembly"'):
        load_instance(export)
    stages = (f'{{stage = "{name}", machines = 1}},' for name in ("Saw", "Sanding", "Assembly"))
    answer(export, mapping, "stages.rows = [", *stages, "]")
    answer(export, mapping, 'orders.columns.id = "Reference"')
    answer(
        export,
        mapping,
        'orders.keep."Work Orders/Status" = ["Ready", "Waiting"]',
        'orders.drop."Work Orders/Status" = ["Finished"]',
        'orders.keep.State = ["In Progress", "Confirmed"]',
        'orders.drop.State = ["Cancelled"]',
        "orders.weights.Urgent = 3",
        'orders.notes."Quantity To Produce" = true',
    )
    instance, warned = load(export, now=NOW)
    assert (instance.due.tolist(), instance.weight.tolist(), warned) == ([2040, 600], [1, 3], "")
    assert fifo(instance) == {
        "MO/41": ["Tue 03 06:00 to Tue 03 08:00"],
        "MO/42": ["Tue 03 06:00 to Tue 03 07:30", "Tue 03 07:30 to Tue 03 08:15", "Tue 03 08:15 to Tue 03 08:45"],
    }


GEARS = """\
03.03.2026      Auftragsinformationssystem - Vorgänge            1
------------------------------------------------------------------
|Auftrag|Vrg |Arbeitsplatz|Vorgangsmenge|Rüstzeit|Einh|Stückzeit|Einh|Frühester Start|Endtermin |Systemstatus|
|----------------------------------------------------------------|
|1000123|0010|DREH        |       1.000 |   0,500|H   |   0,120 |MIN |02.03.2026     |02.03.2026|RÜCK FREI   |
|1000123|0020|FREMD       |       1.000 |   0,000|H   |   0,000 |MIN |03.03.2026     |03.03.2026|FREI        |
|1000123|0030|SCHLEIF     |       1.000 |  20,000|MIN |   0,100 |MIN |03.03.2026     |13.03.2026|FREI        |
|1000124|0010|DREH        |          40 |   0,250|H   |   1,5   |MIN |03.03.2026     |03.03.2026|FREI        |
|1000124|0030|SCHLEIF     |          40 |   8,000|MIN |   0,050 |H   |04.03.2026     |05.03.2026|FREI        |
------------------------------------------------------------------
"""


def test_a_gear_makers_printed_list_of_operations(tmp_path):
    for name, text in {
        "LISTE.txt": GEARS,
        "Arbeitsplätze.csv": "Arbeitsplatz;Anzahl Einzelkapazitäten;Nutzungsgrad\nDREH;2;100\nSCHLEIF;1;80",
        "Schichtplan.csv": "Schicht;Beginn;Ende\nFrüh;06:00:00;10:00:00",
    }.items():
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    mapping = tmp_path / "mapping.toml"
    answer(tmp_path, mapping, 'stages.columns.machines = "Anzahl Einzelkapazitäten"')
    answer(tmp_path, mapping, 'orders.drop.Systemstatus = ["RÜCK FREI"]')
    lines = 'orders.drop.Arbeitsplatz = ["FREMD"]', 'orders.dates_of = "operations"', 'shifts.days = "Mon-Fri"'
    answer(tmp_path, mapping, *lines)
    answer(tmp_path, mapping, 'orders.units."Stückzeit" = "per piece"')
    instance, warned = load(tmp_path, now=NOW)
    assert (instance.due.tolist(), warned.count("\n"), "ruled line" in warned) == ([11 * 1440, 3 * 1440], 0, True)
    assert fifo(instance) == {  # grinding takes 100 / 0.8 and 120 / 0.8 minutes, after setups of 20 and 8
        "1000123": ["Tue 03 06:20 to Tue 03 08:25"],
        "1000124": ["Tue 03 06:15 to Tue 03 07:15", "Tue 03 08:33 to Wed 04 07:03"],
    }


def test_a_dye_house_with_times_by_weight_and_length(tmp_path):
    header = ["Nº Partida", "Color", "Kilos", "Metros", "Fecha entrada", "Fecha compromiso"]
    header += ["Tintura (min/kg)", "Rame (m/min)", "Tintura hecho", "Bloqueado"]
    dates = date(2026, 3, 2), date(2026, 3, 3)
    rows = [
        ["Cliente: Moda Sur"],
        ["P-101", "Marino", 200, 900, *dates, 1.5, 30, "Sí"],
        ["P-102", "Blanco", 100, 600, *dates, 1.2, 20],
        ["Cliente: Telas Ana"],
        ["P-103", "Marino", 80, 450, *dates, 1.5, 30, None, "X"],
        ["Total: 3 partidas", None, 380, 1950],
    ]
    export = save_workbook(
        tmp_path / "tintes.xlsx",
        Partidas=[["Partidas pendientes"], [], header, *rows],
        Secciones=[["Sección", "Máquinas"], ["Tintura", 1], ["Rame", 1]],
        Cambios=[["Sección", "Color", "Tiempo de cambio (min)"], ["Tintura", "Blanco", 45], ["Tintura", "Marino", 15]],
        Turnos=[["Turno", *"LMXJVSD"], ["Mañana", "6-14", "7-8, 9-14", *["6-14"] * 3]],
    )
    answer(export, tmp_path / "mapping.toml", 'orders.drop.Bloqueado = ["X"]')
    assert fifo(load(export, now=NOW)[0]) == {
        "P-101": ["Tue 03 07:00 to Tue 03 07:30"],
        "P-102": ["Tue 03 07:45 to Tue 03 10:45", "Tue 03 10:45 to Tue 03 11:15"],
    }
