"""Machines, shifts, holidays and stops."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from dffl_env import InputError, Machine, load_instance

from .samples import fifo, load, plant

TWO_STAGES = "stage,machines\ncut,2\npack,1\n"
MONDAY = "id,release,due,family,cut,pack\nA,2026-03-02 00:00,,red,60,5\n"
MACHINES = "name,stage,shifts\nsaw,cut,{}\nlaser,cut,{}\n"


def hours(path, shifts, **tables):
    """Each machine's open hours in the week, counted from Monday 00:00."""
    instance, warned = load(plant(path, MONDAY, TWO_STAGES, shifts=shifts, **tables))
    weeks = (machine.shifts for machine in instance.line.listed_machines)
    return [shifts and [(start / 60, end / 60) for start, end in shifts.open] for shifts in weeks], warned


def test_a_table_of_machines(tmp_path):
    machines = (
        "Machine,Work Center,Speed,Efficiency,Families,Set up for,Description\n"
        'saw,Cut,2,50%,"RED; blue",Red,old\nlaser,cut,,"0,8",all,,'
    )
    instance, warned = load(plant(tmp_path, MONDAY, TWO_STAGES, machines=machines))
    saw, laser = Machine("saw", 1, ["red", "blue"], set_up_for="red"), Machine("laser", 0.8)
    assert ([stage.machine_list for stage in instance.stages], warned) == ([(saw, laser), ()], "")


@pytest.mark.parametrize(
    "tables",
    [
        {"stages": 'stage,machines,machine names,efficiency\ncut,2,"saw, laser",80\npack,1,box,'},
        {"stages": "Work Center,Machine,OEE\ncut,saw,80%\ncut,laser,80 %\npack,box,"},
        {"stages": None, "Maschinen": "Maschine;Arbeitsplatz;Leistungsgrad\nsaw;cut;0,8\nlaser;cut;0,8\nbox;pack;"},
        {"stages": "stage,efficiency\ncut,0.8\npack,", "machines": "name,stage\nsaw,cut\nlaser,cut\nbox,pack"},
    ],
    ids=range(4),
)
def test_forms_of_the_same_machines(tmp_path, tables):
    line = load(plant(tmp_path, MONDAY, **tables))[0].line
    assert line.listed_machines == (Machine("saw", 0.8), Machine("laser", 0.8), Machine("box"))


def test_times_by_machine(tmp_path):
    orders = "id,release,due,cut on saw,Cut Laser (h),cut setup,pack\nA,0,9,30,1,2,5\nB,0,9,,2,,5"
    instance, _ = load(plant(tmp_path, orders, TWO_STAGES, machines="name,stage\nsaw,cut\nlaser,cut"))
    cuts = [(job.route[0].time, job.route[0].setup) for job in instance.jobs[:1]]
    assert (cuts, instance.jobs[1].processing["cut"]) == ([({"saw": 30, "laser": 60}, 2)], {"laser": 120})


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("day,from,to\nMon-Tue,06:00,14:00", [(6, 14), (30, 38)]),
        ("Tag;von;bis\nMo, Di;6;14.00\nSa;geschlossen;\nDo;;", [(6, 14), (30, 38)]),
        ("Jour;Début;Fin\nlundi au mardi;6h00;14h", [(6, 14), (30, 38)]),
        ("Día,Desde,Hasta\nlunes y martes,6:00 AM,2:00 PM", [(6, 14), (30, 38)]),
        ("shift,day,from,to\nEarly,Mon,06:00,14:00\nLate,Mon,14:00,24:00", [(6, 24)]),
        ("day,from,to,break\nSun,22:00,06:00,02:00-02:30", [(0, 2), (2.5, 6), (166, 168)]),
        ("day,from,to,break start,break end\nMon,6:00,14:00,10:00,10:30", [(6, 10), (10.5, 14)]),
        ("type,day,from,to\nwork,Mon,6:00,14:00\nLunch,daily,12:00,13:00", [(6, 12), (13, 14)]),
        ("Day,Starting Time,Ending Time\nMonday,0600,1430", [(6, 14.5)]),
        ('day,hours\nMon,"06:00-12:00, 13:00-17:00"\nTue,closed', [(6, 12), (13, 17)]),
        ("Shift,Start,End,Mon,Tue,Wed\nEarly,06:00,14:00,x,,yes\nLate,14:00,22:00,x,no,", [(6, 22), (54, 62)]),
        ("Schicht;Mo;Di;Pause\nNacht;22-6;;2-3", [(22, 26), (27, 30)]),
    ],
    ids=range(12),
)
def test_shifts_for_the_whole_line(tmp_path, shifts, expected):
    assert hours(tmp_path, shifts) == ([expected] * 3, "")


def test_shifts_for_some_machines(tmp_path):
    early, both = [(6, 14)], [(6, 22)]
    named = "shift,day,from,to\nearly,Mon,06:00,14:00\nlate,Mon,14:00,22:00\n"
    machines = MACHINES.format("Early", '"early, late"')
    assert hours(tmp_path, named + ",Mon,08:00,09:00", machines=machines) == ([early, both, [(8, 9)]], "")
    found, warned = hours(tmp_path, named, machines=machines)
    assert (found, "works round the clock" in warned) == ([early, both], True)
    rows = "day,from,to,machine\nMon,06:00,14:00,\nMon,06:00,22:00,laser\nMon,14:00,22:00,pack"
    found, warned = hours(tmp_path, rows, machines=MACHINES.format("", ""))
    assert (found, warned.count("row 4 replaces the whole line's hours")) == ([early, both, [(14, 22)]], 1)
    rows = "shift,day,from,to,stage\n1st,Mon,06:00,14:00,\n2nd,Mon,14:00,22:00,pack"
    assert hours(tmp_path, rows) == ([early, early, both], "")


def test_work_waits_for_the_shift_and_passes_over_holidays_and_stops(tmp_path):
    tables = {
        "shifts": "day,from,to\nMon-Fri,06:00,14:00",
        "holidays": "date,name\n03/04/2026,Good Friday\n06/04/2026,Easter Monday\n01/01/2026,New Year",
        "Maintenance": "Machine,Date,Start,End\ncut,2026-04-07,06:00,07:30",
    }
    instance, warned = load(plant(tmp_path, "id,release,due,cut\nA,02/04/2026 13:00,30/04/2026,120", **tables))
    assert (fifo(instance), warned) == ({"A": ["Thu 02 13:00 to Tue 07 08:30"]}, "")


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ("from,to\n2026-03-03,2026-03-04", (24, 72)),
        ("from,to\n2026-02-01,2026-03-02 12:00", (0, 12)),
        ("date,from,to\n2026-03-02,22:00,02:00", (22, 26)),
        ("Start Date,Start Time,End Date,End Time\n2026-03-02,10:00,2026-03-03,11:00", (10, 35)),
        ("start,duration (h)\n2026-03-02 10:00,2.5", (10, 12.5)),
    ],
    ids=range(5),
)
def test_forms_of_a_stop(tmp_path, stops, expected):
    instance, warned = load(plant(tmp_path, MONDAY, TWO_STAGES, stops=stops), time_unit="hours")
    assert ([machine.stops for machine in instance.line.listed_machines], warned) == ([[expected]] * 3, "")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"machines": "name,Group,families\nsaw,cut,red/blue\nlaser,cut,"}, "'saw' gets no work"),
    ],
)
def test_what_might_be_a_mistake_is_reported(tmp_path, tables, message):
    assert message in load(plant(tmp_path, **{"orders": MONDAY, "stages": TWO_STAGES} | tables))[1]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe"])
def test_shifts_are_local_time_for_five_years(tmp_path, zone):
    orders, shifts = "id,release,due,cut\nA,2026-03-04 12:00,,1", "day,from,to\ndaily,22:00,06:00"
    instance = load_instance(plant(tmp_path, orders, shifts=shifts), time_zone=zone)
    start = datetime(2026, 3, 4, 12, tzinfo=ZoneInfo(zone))
    closings = instance.line.listed_machines[0].closed_between(0, 5 * 365 * 1440)
    edges = [(start.astimezone(ZoneInfo("UTC")) + timedelta(minutes=edge)) for pair in closings for edge in pair][1:-1]
    assert [f"{edge.astimezone(start.tzinfo):%H:%M}" for edge in edges] == ["22:00", "06:00"] * (5 * 365)


def test_offsets_tell_when_the_clocks_change(tmp_path):
    orders = "id,release,due,cut\nA,2026-03-06T13:00-05:00,,120\nB,2026-03-10T05:00-04:00,2026-03-10,30"
    instance, warned = load(plant(tmp_path, orders, shifts="day,from,to\nMon-Fri,06:00,14:00"))
    assert fifo(instance) == {"A": ["Fri 06 13:00 to Mon 09 07:00"], "B": ["Tue 10 06:00 to Tue 10 06:30"]}
    assert (instance.due[1] - instance.release[1], warned) == (19 * 60, "")
    assert "no time zone is named" in load(plant(tmp_path, orders[: orders.index("B,")]))[1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stages": "Work Center,Capacity (h)\ncut,16\npack,8"}, r"no column 'machines'.*'Capacity \(h\)'"),
        ({"stages": "Work Center,Machine\ncut,101\npack,205"}, "is 'Machine' the number of machines"),
        ({"stages": "stage,machines\ncut,two\npack,one"}, "row 2.*whole number"),
        ({"stages": "stage,machines,speed\ncut,1,12000\npack,1,"}, "is 'speed' a factor"),
        ({"machines": "name,stage\nsaw,cut"}, "it has 2 machines, but .*machines.csv lists 1"),
        ({"machines": "name,stage\nsaw,cut\nSAW,cut"}, "row 3.*repeated"),
        ({"machines": "name,stage,families\nsaw,cut,blue\nlaser,cut,blue"}, "no machine of stage 'cut' is eligible"),
        ({"machines": MACHINES.format("erly", ""), "shifts": "shift,day,from,to\nearly,Mon,6,14"}, "mean 'early'"),
        ({"shifts": "day,from,to\nMo-Frx,06:00,14:00"}, "row 2, column A.*not a day of the week"),
        ({"shifts": "day,from,to\nMon,0.25,14:00"}, "row 2, column B.*not a time of day"),
        ({"shifts": "day,from,to\nMon,06:00,"}, "row 2, column C.*empty"),
        ({"shifts": "day,from,to,break (min)\nMon,06:00,14:00,30"}, "does not say when the break is"),
        ({"shifts": "day,from,to,machine\nMon,06:00,14:00,drill"}, "row 2.*unknown machine 'drill'"),
        ({"shifts": "day,from,to\nMon,6,14", "orders": "id,release,cut,pack\nA,0,1,1"}, "plain numbers; pass --now"),
        ({"stops": "from,to\n2026-03-05,2026-03-03"}, "row 2.*ends before it starts"),
        ({"stops": "from,to\n2026-03-05 10:00,"}, "row 2.*needs its end"),
        ({"holidays": "date\n01/05/2026"}, "ambiguous"),
        ({"stops": "date,hours\n2026-03-03,4"}, "row 2.*does not say when on its day the stop begins"),
        ({"stops": "from,to\n2026-03-05 00:00,2026-03-05 00:00"}, "row 2.*ends as it starts"),
        ({"machines": MACHINES.format("early", "")}, "(?s)no table of shifts.*machines.columns.shifts = false"),
        ({"shifts": "period,from,to,break\n100,0,50,10-20"}, "'break' cannot apply to shifts with a period"),
        ({"holidays": "date,name\n,Easter Monday\n2026-05-14,Ascension"}, "row 2.*date is missing"),
    ],
    ids=range(22),
)
def test_refusals(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        load_instance(plant(tmp_path, **{"orders": MONDAY, "stages": TWO_STAGES} | tables))
