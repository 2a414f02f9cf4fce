"""A workbook's formulas, errors and merged cells never pass for results that it does not hold."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.table import read_table
from noisyrel.inputs.data import read_data
from noisyrel.study.load import load_study

STUDY = """
inputs: {R: {distribution: normal, mean: 0, std: 1}}
data: runs.xlsx
"""


@pytest.fixture
def write(tmp_path):
    """Writes rows of R, g, d and e. A pair is a formula with the result that is stored for it."""

    def write(rows, calculated=True, prepare=lambda book, sheet: None, last="e"):
        path = tmp_path / "runs.xlsx"
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for line, cells in enumerate([["R", "g", "d", last], *rows]):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(line, column, cell[0], None, cell[1])
                    else:
                        sheet.write(line, column, cell)
            prepare(book, sheet)
        if calculated:  # As a spreadsheet saves it.
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            with zipfile.ZipFile(path, "w") as archive:
                for name, part in parts.items():
                    archive.writestr(name, part.replace(b' fullCalcOnLoad="1"', b""))
        return path

    return write


def g_of(path):
    return read_table(path, ["R", "g"]).numbers("g", allow_missing=True)


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_the_zero_that_xlsxwriter_stores_is_refused(write, mode):
    path = write([[1, "=2-C2", 0.5]], False, lambda book, _: book.set_calc_mode(mode))
    with pytest.raises(InvalidInputError, match=r"line 2, column g: .*'=2-C2'.* never calculated"):
        g_of(path)


def test_such_zeros_are_refused_after_a_save_without_calculating(write):
    with pytest.raises(InvalidInputError, match="never calculated"):
        g_of(write([[n, f"=2-C{n}", 0.5] for n in (2, 3, 4)]))


def test_a_formula_from_openpyxl_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["R", "g", "d"], [1, "=2-D2", 0.5, "=2*C2"]):
        book.active.append(row)
    book.save(tmp_path / "runs.xlsx")
    with pytest.raises(InvalidInputError, match="never calculated"):
        g_of(tmp_path / "runs.xlsx")


def test_results_that_are_really_stored_are_read(write):
    assert g_of(write([[1, ("=2-C2", 1.5), 0.5, "=C2"]], calculated=False)) == [1.5]
    assert g_of(write([[1, ("=2-C2", 0), 2]])) == [0]


@pytest.mark.parametrize(
    ("formula", "others", "source"),
    [
        ("=2-C2", [], "C2"),
        ("=A2 - $C2/2", [], "$C2"),
        ("=2-D2", [None, ("=ABS(C2)", 0)], "C2"),
        ("=2-MAX(C2:D2)", [], "C2:D2"),
        ("=MIN(2-C2,3-D2)", [1], "D2"),
        ("=IFERROR(1/C2,2)", [], "C2"),
        ('=IF(C2="",2,$A$2-C2)', [], "C2"),
        ("=$F$1-C2", [1], "$F$1"),
        ("=2-'Rig log'!A2", [], "'Rig log'!A2"),
        ("=2-Tests[[#This Row],[d]]", [], "C2"),
        ('=IF(C2="broke",-1,2)', [], "C2"),
        ("=IF(C2>5,-1,A2)", [], "C2"),
        ("=IF(C2=1,-1,4-D2)", [None, 2], None),
        ("=2-C2", [0], None),
        ("=2-'Rig log'!A1", [], None),
        ("=2-AVERAGE(C2:D2)", [None, 0], None),
        ("=2-MAX(C2,D2)", [0], None),
        ('=2-C2-IF(D2="",0,D2)', [0], None),
        ("=ROW(F2)+limit", [], None),
    ],
)
def test_a_formula_that_rests_on_empty_cells_has_no_value(write, formula, others, source):
    def add_log(book, _):
        book.add_worksheet("Rig log").write("A1", 0)

    path = write([[2, (formula, 2), *others]], prepare=add_log)
    assert read_table(path, ["R", "g"]).waits_for(0, "g") == source
    np.testing.assert_equal(g_of(path), [np.nan if source else 2])


def test_rows_that_are_not_done_are_neither_results_nor_failed_runs(write, tmp_path, caplog):
    rows = [[n, (f"=2-C{n}", 2 - n), n] for n in (2, 3, 4)]
    rows += [[n, (f"=2-C{n}", 2), None, mark] for n, mark in ((5, ""), (6, "ok"), (7, "crashed"))]
    write(rows, last="status")
    (tmp_path / "study.yaml").write_text(STUDY)
    x, g = read_data(load_study(tmp_path / "study.yaml"))
    np.testing.assert_equal((x[:, 0], g), ([2, 3, 4, 7], [0, -1, -2, np.nan]))
    [note] = caplog.messages
    assert re.search(r"2 rows \(lines 5, 6\) are left out as not done yet.*\(C5, C6\)", note)


@pytest.mark.parametrize(
    "formula",
    [
        '=IF(C#="broke",-0.2,2-D#)',
        '=IF(C#<>"broke",2-D#,-A#)',
        '=1*IF(OR(UPPER(TRIM(C#))="BROKE",C#="burst"),-A#,2-D#)',
        '=IF(ISNUMBER(SEARCH("bro",C#)),-0.2,2-D#)',
        '=IF(NOT(ISBLANK(D#)),2-D#,IF(C#="broke",-0.2,2))',
        '=IF(A#<0,F#,IF(C#="broke",-0.2,2-D#))',
        '=_xlfn.IFS(C#="broke",-0.2,TRUE,2-D#)',
        '=_xlfn.SWITCH(C#,"lost",F#,"broke",-0.2,2-D#)',
        '=CHOOSE(IF(C#="broke",1,2),-0.2,2-D#)',
    ],
)
def test_only_the_branch_that_was_taken_needs_its_cells(write, formula):
    rows = [(-0.2, "Broke", None), (1.5, "held", 0.5), (1.5, None, 0.5), (2, None, None)]
    path = write(
        [[0.2, (formula.replace("#", str(n)), g), *cells] for n, (g, *cells) in enumerate(rows, 2)]
    )
    np.testing.assert_equal(g_of(path), [-0.2, 1.5, 1.5, np.nan])


def test_broken_specimens_stay_in_the_data(write, tmp_path, caplog):
    cases = [(-0.2, "broke", None), (0, None, 2), (1, "held", 1), (2, "held", None)]
    write(
        [[n, (f'=IF(C{n}="broke",-0.2,2-D{n})', g), c, d] for n, (g, c, d) in enumerate(cases, 2)]
    )
    (tmp_path / "study.yaml").write_text(STUDY)
    assert read_data(load_study(tmp_path / "study.yaml"))[1].tolist() == [-0.2, 0, 1]
    assert "1 row (line 5) is left out" in caplog.text


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (("=2-#REF!", "#REF!"), "#REF! marks a broken formula"),
        (("=IFERROR(2-#REF!,1)", 1), "#REF! marks a broken formula"),
        (("=limit-A2", "#NAME?"), "#NAME? marks a broken formula"),
    ],
)
def test_a_broken_formula_is_named(write, cell, cause):
    with pytest.raises(InvalidInputError, match=f"line 2, column g: {re.escape(cause)}"):
        g_of(write([[1, cell]]))


@pytest.mark.parametrize(("cells", "place"), [("B2:B3", "3, column g"), ("A2:A3", "3, column R")])
def test_a_merged_cell_is_named(write, cells, place):
    path = write([[1, 1], [2, 2]], prepare=lambda _, sheet: sheet.merge_range(cells, 1))
    with pytest.raises(InvalidInputError, match=f"line {place}: the cells {cells} are merged"):
        g_of(path)


def test_merged_notes_do_no_harm(write):
    path = write([[1, 1], [2, 2]], prepare=lambda _, sheet: sheet.merge_range("C2:D3", "Monday"))
    assert g_of(path).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R,g\n#REF!,#REF!\n1,2\n", "line 2, column g: #REF! marks a broken formula"),
        ("R;g\n1;#BEZUG!\n", "broken formula"),
        ("g,R\n1,1\n#####,2\n", "line 3, column g: ##### .* too narrow"),
        ("R,g\r\n1,2\r\n3,4\x005\r\n", "line 3: there is a null character"),
    ],
)
def test_an_exported_fault_is_named(tmp_path, text, cause):
    (tmp_path / "runs.csv").write_bytes(text.encode())
    with pytest.raises(InvalidInputError, match=cause):
        g_of(tmp_path / "runs.csv")
