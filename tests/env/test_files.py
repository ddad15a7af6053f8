"""Writing where other programs hold files, and where some names are taken."""

import errno
import os
import sys
from pathlib import Path

import openpyxl
import pytest

from dffl_env import InputError
from dffl_env.common.storage import (
    all_or_nothing,
    check_writable,
    read_json,
    refuse_overwrite,
    remove_file,
    write_json,
    write_text,
)
from dffl_env.tables.sheets.workbook_out import Page, write_workbook

OLD = {"a.txt": "old a", "b.txt": "old b", "stale.txt": "stale"}


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_dir() or path.read_text() for path in folder.rglob("*")}


def hold(monkeypatch, name):
    """As Windows does while another program has the file open."""
    replace = os.replace

    def held(source, target):
        if name in (Path(source).name, Path(target).name):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)


def write_all(folder, last_step=lambda: None):
    with all_or_nothing():
        write_text(folder / "a.txt", "new a")
        write_text(folder / "new" / "c.txt", "new c")
        remove_file(folder / "stale.txt")
        write_text(folder / "b.txt", "new b")
        last_step()


def test_a_file_that_is_held_is_kept(folder, monkeypatch):
    hold(monkeypatch, "a.txt")
    with pytest.raises(InputError, match=r"a\.txt: cannot be written \(Access is denied; close it"):
        write_text(folder / "a.txt", "new")
    assert contents(folder) == OLD


def test_several_files_change_together(folder):
    write_all(folder)
    assert contents(folder) == {"a.txt": "new a", "b.txt": "new b", "new": True, "new/c.txt": "new c"}


def test_none_changes_after_an_error_or_if_one_is_held(folder, monkeypatch):
    with pytest.raises(ZeroDivisionError):
        write_all(folder, lambda: 1 / 0)
    assert contents(folder) == OLD
    hold(monkeypatch, "b.txt")
    with pytest.raises(InputError, match=r"b\.txt: cannot be written"):
        write_all(folder)
    assert contents(folder) == OLD


def test_a_path_is_tried_without_a_trace(folder):
    check_writable(folder / "a.txt")
    check_writable(folder / "new" / "deeper" / "c.txt")
    check_writable(folder, is_folder=True)
    refusals = {"a.txt/c.txt": "a.txt is a file, not a folder", "x" * 300: "too long", "": "it is a folder"}
    for name, cause in refusals.items():
        with pytest.raises(InputError, match=cause):
            check_writable(folder / name)
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_writable(folder / "a.txt", is_folder=True)
    assert contents(folder) == OLD


def test_any_text_gives_a_sheet_name_that_excel_allows(tmp_path):
    names = [
        "🔥" * 40,
        "🔥" * 41,
        "x" * 30 + "🔥",
        "🔥" * 15 + "x",
        "🔥" * 15 + "X",
        "History",
        "'a/b'",
        "\uffff",
        'a&<"',
    ]
    write_workbook(tmp_path / "a.xlsx", [Page(name, ["a", "b"], [[1, 2]]) for name in names])
    written = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert written[-4:] == ["History (2)", "_a_b_", "_", 'a&<"']
    assert len({name.lower() for name in written}) == len(names)
    assert max(len(name.encode("utf-16-le")) for name in written) == 2 * 31


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_is_read(tmp_path, encoding):
    (tmp_path / "a.json").write_text('{"name": "Cięcie"}', encoding)
    assert read_json(tmp_path / "a.json") == {"name": "Cięcie"}


@pytest.mark.parametrize("name", ["a:b.csv.d/ST*PT", "out/a:b.csv", "nul.csv", r"C:\COM1\a.csv", "why?.csv", "out."])
def test_names_that_windows_cannot_keep_are_refused_there(name, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    for usable in (r"C:\work\a.csv", r"..\null.csv", r"\\server\share\console.csv", "."):
        refuse_overwrite(usable, overwrite=True)
    with pytest.raises(InputError, match="Windows does not allow the name"):
        refuse_overwrite(name, overwrite=True)


def test_a_file_name_in_another_encoding_can_be_recorded(tmp_path):
    write_json(tmp_path / "a.json", {"command": "Ci\udceacie"})
    assert read_json(tmp_path / "a.json") == {"command": "Ci\udceacie"}
