import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import InputError, load_instance, save_instance
from dffl_env.common.text_encoding import decode
from dffl_env.io.instance_file import read_instance

from .samples import LINE, ORDERS, TABLES, folder, load, plant


def german(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: german(text).replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "separate accents": lambda text: text.replace("ü", "u\u0308", 1),
    "decimal commas": german,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d)", r'"\1,\2"', text),
    "sep line": lambda text: "sep=;\n" + german(text),
    "title": lambda text: "Plant 2, week 11, all orders\nPrinted;today\n\n" + german(text),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n  \n"),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes and spaces": each_line(lambda line: '"' + line.replace(",", '" , "') + '"'),
    "empty columns": each_line(lambda line: f",{line},,"),
    "reversed columns": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "capital headers": lambda text: text[: text.index("\n")].upper() + text[text.index("\n") :],
    "code fence": lambda text: f"```csv\n{text}```\n",
    "Excel's text guard": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, save):
    assert load(folder(tmp_path, **{name: save(text) for name, text in TABLES.items()})) == (LINE, "")


def test_file_names_in_any_case_among_other_files(tmp_path):
    folder(tmp_path)
    (tmp_path / "orders.csv").rename(tmp_path / " Orders .CSV")
    (tmp_path / "setups.csv").rename(tmp_path / "Changeover Times.txt")
    (tmp_path / "._stages.csv").write_bytes(b"\0\5\26\7")
    (tmp_path / "schedule.csv").write_text("order,stage\n")
    assert load(tmp_path) == (LINE, "")


WESTERN = bytes(range(0xA0, 0x100)).decode("cp1252") + "€ŒœŠšŽž\u2013\u2019"
HEADERS = st.sampled_from(["id,cut\n", "Größe;Zeit\n", '"£k"\t', "é", "1"])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(HEADERS, st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), max_size=20))
def test_unicode_always_reads_right(header, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert decode((header + text).encode(encoding)) == (header + text, encoding.upper()[:6].strip("-"))


@settings(max_examples=500, derandomize=True, deadline=None)
@given(HEADERS, st.text(st.sampled_from(WESTERN) | st.sampled_from("ae1 ;\n"), max_size=20))
def test_windows_1252_always_reads_right(header, text):
    assert decode(f"{header}{text}ü".encode("cp1252")) == (f"{header}{text}ü", "Windows-1252")


def test_only_a_byte_order_mark_wins_over_the_named_encoding():
    data = "Ä©".encode("cp1250")
    assert (decode(data)[1], decode(data, "cp1250")) == ("UTF-8", ("Ä©", "cp1250"))
    assert {decode("Łoś".encode(marked), "cp1250")[0] for marked in ("utf-8-sig", "utf-16", "utf-32")} == {"Łoś"}


def test_the_encoding_of_an_export_does_not_garble_what_is_saved_from_it(dffl):
    plant(Path(), "id,cut\nŁ1,1\nč2,2".encode("cp1250"), mapping='encoding = "cp1250"')
    assert dffl("run", ".", "--agent", "SPT", "--schedule", "out/plan.csv").code == 0
    assert dffl("run", ".", "--agent", "out/plan.csv", "--encoding", "cp1250", "--json").json["makespan"] == 3
    save_instance(load(".")[0], "out/copy.xlsx")
    assert load("out/copy.xlsx")[0].ids == ("Ł1", "č2")


def test_one_accent_at_the_end_of_a_long_file():
    text = "id,cut\n" + "A,1\n" * 50_000 + "Müller,2\n"
    assert decode(text.encode("cp1252"))[0] == decode(text.encode())[0] == text


@pytest.mark.parametrize(("name", "encoding"), [("Заказ", "cp1251"), ("订单", "gbk"), ("Łukasz", "cp1250")])
def test_the_report_names_the_encoding_and_the_option_sets_it(tmp_path, name, encoding):
    plant(tmp_path, f"id,cut\n{name},1\n".encode(encoding), "stage,machines,note\ncut,1,ř")
    stages, orders = sorted(read_instance(tmp_path)[1].lines()[:2], reverse=True)
    garbled = name.encode(encoding).decode("cp1252", "ignore")
    assert f"Encoding: Windows-1252; pass --encoding, such as cp1250, if {garbled!r} is garbled." in orders
    assert "Encoding: UTF-8." in stages
    (tmp_path / "mapping.toml").write_text('encodings."stages.csv" = "utf-8"')
    instance, report = read_instance(tmp_path, encoding=encoding)
    assert (instance.ids, f"Encoding: {encoding}." in report.lines()[0]) == ((name,), True)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (ORDERS.replace("12.5", "12,5"), "row 2: it has 7 cells, but the header has 6"),
        (ORDERS.replace("12.5,4", "12,5,"), "row 2: it has 7 cells"),
        (ORDERS.replace("NA", '"NA'), "row 3: a quote is not closed"),
        (ORDERS.replace("NA", "ťuk").encode("cp1250"), r"orders\.csv: .*neither Unicode nor Windows-1252.*--encoding"),
        (b"PK\x03\x04", "a workbook under another name"),
        ("", "the table is empty"),
        ("a,b\n1,2\n", "no header row"),
        ("id" + "," * 20_000, "limit of 16,384"),
    ],
    ids=range(8),
)
def test_damaged_files_are_refused(tmp_path, orders, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(tmp_path, orders=orders))


def test_a_row_that_is_cut_short_is_reported(tmp_path):
    assert "row 4 has fewer cells" in load(folder(tmp_path, orders=ORDERS[:-4]))[1]


def test_size_limits(tmp_path):
    with open(folder(tmp_path) / "orders.csv", "wb") as file:
        file.truncate(2**27 + 1)
    with pytest.raises(InputError, match="limit of 128 MB"):
        load_instance(tmp_path)
    with pytest.raises(InputError, match="limit of 12,000,000 cells"):
        load_instance(folder(tmp_path, orders="," * 12_000_001))
