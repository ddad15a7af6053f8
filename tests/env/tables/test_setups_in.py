import pytest

from dffl_env import InputError, evaluate, load_instance

from .samples import LINE, ORDERS, SETUPS, folder, load, offered, question, workbook

CUT, PACK = ",red,grün\n,1,2\nred,0,5.5\ngrün,3,0\n", "from \\ to,red,grün\ngrün,8,-\nred,,7\n"
FORMS = {
    "a table per stage": {"setups": None, "setups_cut": CUT, "Pack Setup": PACK},
    "a column of stages": {
        "setups": "stage,from,red,grün\ncut,,1,2\n,red,0,5.5\n,grün,3,0\npack,red,x,7\npack,grün,8,x"
    },
    "titles": {"setups": f"Setups at cut\n{CUT}\nPack\n{CUT[: CUT.index(',1')]}red,0,7\ngrün,8,0"},
    "corners": {"setups": "cut,red,grün\ninitial,1,2\nred,0,5.5\ngrün,3,0\n\npack,grün,red\nred,7,0\ngrün,0,8"},
    "labels last": {"setups": "red,grün,from,stage\n1,2,,cut\n0,5.5,red,\n3,0,grün,\n0,7,red,pack\n8,0,grün,"},
    "a column per stage": {
        "setups": "from,to,cut,pack\n,red,1,\n,grün,2,\nred,red,0,0\nred,grün,5.5,7\ngrün,red,3,8\ngrün,grün,0,0"
    },
    "synonyms": {"setups": SETUPS.replace("stage,from,to,time", "Station,From Family,To Family,Setup Time (min)")},
    "a pair twice": {"setups": SETUPS + "CUT,Red,grün,5.5"},
}


@pytest.mark.parametrize("tables", FORMS.values(), ids=FORMS)
def test_forms_of_the_same_setups(tmp_path, tables):
    assert load(folder(tmp_path, **tables)) == (LINE, "")
    if tables["setups"]:
        assert load(workbook(tmp_path, **tables)) == (LINE, "")


@pytest.mark.parametrize(
    "setups",
    [
        "cut\n,1,2\n,1,2\n1,0,5.5\n2,3,0\npack\n,1,2\n1,0,7\n2,8,0",
        SETUPS.replace("red,", "1.0,", 2).replace("red", "1").replace("grün", "2"),
    ],
    ids=["matrices", "pairs"],
)
def test_families_may_be_numbers(tmp_path, setups):
    orders = ORDERS.replace("red", "1").replace("grün", "2")
    instance, warned = load(folder(tmp_path, orders=orders, setups=setups))
    assert (instance.stages, instance.families, warned) == (LINE.stages, ("1", "2"), "")


def test_pairs_that_are_not_listed_count_as_zero_and_are_counted(tmp_path):
    instance, warned = load(folder(tmp_path, setups=SETUPS.replace("pack,grün,red,8\n", "")))
    assert instance.stages[1].setup == ((0, 7), (0, 0))
    assert "1 from-to pair is not listed and counts as 0, such as from 'grün' to 'red' at 'pack'" in warned
    warned = load(folder(tmp_path, setups="stage,from,to,time\ncut,red,grün,4"))[1]
    assert "7 from-to pairs are not listed and count as 0 (3 between different families)" in warned


def test_a_family_without_setups_is_asked_about(tmp_path):
    asked = question(folder(tmp_path, orders=ORDERS.replace("grün", "green")))
    assert "no setup names the family 'green'" in asked
    for line, expected in zip(offered(asked), (5.5, 0), strict=True):
        (tmp_path / "mapping.toml").write_text(line)
        instance = load(tmp_path)[0]
        assert instance.stages[0].setup[0][instance.families.index("green")] == expected


def test_setups_under_an_unknown_name_are_not_dropped_silently(tmp_path):
    with pytest.raises(InputError, match="'Omstel' is not read, but looks like a table of setups"):
        load_instance(folder(tmp_path, setups=None, Omstel=SETUPS))
    (tmp_path / "Omstel.csv").unlink()
    with pytest.raises(InputError, match=r"setups_cutt\.csv"):
        load_instance(folder(tmp_path, setups=None, setups_cutt=CUT))
    assert "setups_cutt.csv: this is ignored" in load(folder(tmp_path))[1]


@pytest.mark.parametrize(
    ("setups", "message"),
    [
        (SETUPS + "cut,red,grün,6", "row 12.*given twice, as 5.5 and as 6"),
        (SETUPS + "weld,red,grün,6", "row 12, column A.*unknown stage 'weld'"),
        (SETUPS.replace(",time", ",cost"), "no column 'time'"),
        (SETUPS.replace("from,to", "old,new"), "no column 'from'"),
        (CUT, "stage of these setups is not named"),
        ("cut\nto/from" + CUT, "says to/from"),
        (f"cut\n{CUT}pakc\n{CUT}", "row 6.*'pakc' is neither a stage nor a family"),
        (f"cut{CUT}pakc{CUT}", "row 5.*'pakc' is neither a stage nor a family"),
        ("cut" + CUT.replace("5.5", "x"), r"row 3, column C \(grün\)"),
        ("stage,from,p,q\ncut,red,0,1\ncut,grün,1,0", "matrix"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, setups, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(tmp_path, setups=setups))


THREE = "id,release,due,family,cut,pack\nA,0,9,a,1,1\nB,0,9,b,1,1\nC,0,9,c,1,1"


@pytest.mark.parametrize(
    ("tables", "setup", "initial"),
    [
        (
            {"setups": "stage,from,to,time\ncut,*,a,1\ncut,*,b,2\ncut,*,c,3"},
            ((0, 2, 3), (1, 0, 3), (1, 2, 0)),
            (1, 2, 3),
        ),
        (
            {"setups": "stage,from,to,time\ncut,a,b,7\ncut,a,*,5\n*,*,*,9\ncut,*,same,1\ncut,,*,2"},
            ((1, 7, 5), (9, 1, 9), (9, 9, 1)),
            (2, 2, 2),
        ),
        ({"setups": "family,cut\na,1\nb,2\nc,3"}, ((0, 2, 3), (1, 0, 3), (1, 2, 0)), (1, 2, 3)),
        ({"setups": "stage,setup time\ncut,4"}, ((0, 4, 4), (4, 0, 4), (4, 4, 0)), (4, 4, 4)),
        ({"setups": "cut,a,*\na,,4\n*,5,6"}, ((0, 4, 4), (5, 0, 6), (5, 6, 0)), (5, 6, 6)),
        (
            {
                "stages": "stage,machines,setup time,setup within family\ncut,1,9,1\npack,1,,",
                "setups": "from,to,cut\na,b,7",
            },
            ((1, 7, 9), (9, 1, 9), (9, 9, 1)),
            (9, 9, 9),
        ),
    ],
    ids=range(6),
)
def test_a_star_is_any_other_family_and_a_more_exact_row_wins(tmp_path, tables, setup, initial):
    instance, warned = load(folder(tmp_path, orders=THREE, **tables))
    assert (instance.families, instance.stages[0].setup, instance.stages[0].initial_setup) == (
        tuple("abc"),
        setup,
        initial,
    )
    assert warned == ""


def test_two_rows_that_are_equally_exact_must_agree(tmp_path):
    with pytest.raises(InputError, match="from 'a' to 'b' at 'cut', as 5 and as 6; add a row"):
        load_instance(folder(tmp_path, orders=THREE, setups="stage,from,to,time\ncut,a,*,5\ncut,*,b,6"))


def test_without_families_a_stages_setup_comes_before_every_order(tmp_path):
    tables = {"orders": "id,cut\nA,3\nB,3", "stages": "stage,machines,setup\ncut,1,25", "setups": None}
    assert evaluate("0", load(folder(tmp_path, **tables))[0]).makespan == 56


def test_two_rows_give_the_circuit_board_lines_setups(tmp_path, public_instances):
    tables = {name: (public_instances / "pcb-1" / f"{name}.csv").read_text() for name in ("orders", "stages")}
    short = load(folder(tmp_path, **tables, setups="from,to,t_smd,t_aoi\n*,*,65,25\n*,same,20,25"))[0]
    assert list(evaluate("ST", short).schedule) == list(evaluate("ST", load(public_instances / "pcb-1")[0]).schedule)


def test_a_star_does_not_hide_a_misspelt_family(tmp_path):
    orders = "id,release,due,family,cut,pack\nA,0,9,white,1,1\nB,0,9,RAL 7016,1,1"
    setups = "stage,from,to,time\ncut,*,*,5\ncut,*,whitte,30\ncut,*,RAL 7015,9"
    asked = question(folder(tmp_path, orders=orders, setups=setups))
    assert "no order has the family 'whitte', but some have 'white'" in asked
    assert "RAL" not in asked
    for line, expected in zip(offered(asked), (30, 5), strict=True):
        (tmp_path / "mapping.toml").write_text(line)
        instance = load(tmp_path)[0]
        assert instance.stages[0].initial_setup[instance.families.index("white")] == expected


def test_a_word_for_any_family_is_a_family_where_every_pair_is_listed(tmp_path):
    orders, stages = "id,release,due,family,cut\nA,0,9,a,1", "stage,machines\ncut,1"
    instance = load(folder(tmp_path, orders=orders, stages=stages, setups="from,to,time\n(any),a,4"))[0]
    assert (instance.families, instance.stages[0].initial_setup) == (("a",), (4,))
    setups = "from,to,time\n,other,1\n,a,2\nother,other,0\nother,a,3\na,other,4\na,a,0"
    assert load(folder(tmp_path, orders=orders, stages=stages, setups=setups))[0].families == ("other", "a")


def test_a_setup_that_is_merged_over_two_families_is_refused(tmp_path):
    with pytest.raises(InputError, match="the cell B2:C2 is merged"):
        load_instance(workbook(tmp_path, lambda book: book["setups"].merge_cells("B2:C2"), setups="cut" + CUT))
