"""Tables as spreadsheets save them give the same numbers, or a message that names the cause."""

import io
import zipfile
from contextlib import nullcontext

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.formats.tables.table import read_table
from noisyrel.inputs.data import read_data

CLEAN = "load,E,g\n1.5,2100.25,-0.125\n2.125,1999,0.001\n"
VALUES = [[1.5, 2100.25, -0.125], [2.125, 1999, 0.001]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
with_files = settings(suppress_health_check=list(HealthCheck))


@pytest.fixture
def read(tmp_path):
    def read(content, columns=("load", "E", "g")):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_table(path, columns)
        return np.column_stack([table.numbers(column) for column in columns]).tolist()

    return read


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": ("Essai à 20 °C\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": 'load,E,g\n"1,5","2100,25","-0,125"\n"2,125",1999,"0,001"',
    "thousands": GERMAN.replace("2100", "2.100").replace("1999", "1.999"),
    "spaces in thousands": GERMAN.replace("2100", "2\u202f100"),
    "Excel's separator line": "sep=;\n" + GERMAN,
    "aligned with spaces": "# load   E g\n" + CLEAN[9:].replace(",", "   "),
    "numpy's header": "# " + CLEAN,
    "title": 'Load tests, series 2 (load in kN),,\n"5"" bolts"\n\n' + CLEAN,
    "empty rows and comments": CLEAN.replace("\n", "\n,,\n\n# checked, twice\n"),
    "units in the names": CLEAN.replace("load,E", "load [kN],E (MPa)"),
    "a row of units": CLEAN.replace("g\n", "g\n[kN],[MPa],[-]\n"),
    "bare units": CLEAN.replace("g\n", "g\nkN,N/mm2,-\n"),
    "case and spaces": CLEAN.replace("load,E,g", " LOAD\xa0, e , G"),
    "other columns": ',g,note,E,load\n#1,-0.125,"a, b\nc",2100.25,1.5\n2,1e-3,,1999,2.125',
    "a repeated header": CLEAN.replace("\n2.125", "\nload,E,g\n2.125"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "Unicode minus and Fortran": CLEAN.replace("-", "−").replace("0.001", ".1D-02"),
    "workbook": workbook(notes=[["About"]], runs=[["Title"], [], ["Load", "E", "g"], *VALUES]),
    "workbook with text": workbook(runs=[line.split(";") for line in GERMAN.splitlines()]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_numbers(read, form):
    assert read(FORMS[form]) == VALUES


@pytest.mark.parametrize(
    ("written", "stated", "agrees"),
    [
        *[("(kN-m)", unit, True) for unit in ("kNm", "kN m", "kN·m", "kN*m", "kN.m")],
        ("N/mm²", "MPa", True),
        ("[deg/sec]", "°/s", True),
        ("Applied", "kN", True),
        ("(kN-m)", "N-m", False),
        ("mPa", "MPa", False),
        ("[-]", "%", False),
        ("[m s-1]", "m s", False),
    ],
)
def test_a_row_of_units_is_compared_with_the_study(tmp_path, written, stated, agrees):
    (tmp_path / "runs.csv").write_text(f"M\n{written}\n1\n")
    table = read_table(tmp_path / "runs.csv", ["M"])
    with nullcontext() if agrees else pytest.raises(InvalidInputError, match="not converted"):
        table.check_unit("M", stated)


def test_every_line_that_looks_like_a_row_is_accounted_for(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("n,R\n,kN\n--,--\nA,lost\nB,1\nC,\n\n# D,2\n# checked\nE,3\n")
    table = read_table(path, ["R"])
    assert (table.lines, list(table.left_out)) == ([5, 10], [4, 6, 8])
    path.write_text("R\n1\n#DIV/0!\n#N/A\n")
    assert read_table(path, ["R"]).texts("R") == ["1", "#DIV/0!", "#N/A"]


def test_names_that_differ_only_in_case(read):
    assert read("P,p,G,g\n1,2,3,4", ("p", "P", "g", "G")) == [[2, 1, 4, 3]]
    with pytest.raises(InvalidInputError, match="'PA' could be pa or Pa"):
        read("PA,g\n1,2", ("pa", "Pa", "g"))
    with pytest.raises(InvalidInputError, match="no column named p"):
        read("P,g\n1,2", ("p", "P", "g"))


def test_three_decimals_everywhere(read):
    assert read("load;E;g\n1,234;2,345;3,456") == [[1.234, 2.345, 3.456]]
    assert read("load,E,g\n1.234,2.345,3.456") == [[1.234, 2.345, 3.456]]


def _zip_bomb():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    return content.getvalue()


FAULTS = {
    "the table is empty": lambda: "\n\n",
    "line 1: no column named load. Did you mean 'laod'?": lambda: CLEAN.replace("load", "laod"),
    "columns 3 and 4 could both be g": lambda: CLEAN.replace("g\n", "g,g\n"),
    "line 3, column E: '19 MPa' is not a finite number": lambda: CLEAN.replace("1999", "19 MPa"),
    "line 3, column E: the cell is empty": lambda: CLEAN.replace("1999", ""),
    "'1e999' is not a finite": lambda: CLEAN.replace("1999", "1e999"),
    "line 2: 6 cells, but the header has 3": lambda: CLEAN.replace(".", ","),
    "line 2: 6 cells, but the header has 3.": lambda: "load,E,g,,\n1,5,2,3,,\n",
    "line 2: 5 cells, but the header has 4": lambda: "load,E,g,note\n1,5,2,3,\n",
    "line 2: 2 cells, but the header has 3": lambda: "load E g\n1   3\n",
    "'1,999' could be 1999 or 1.999": lambda: CLEAN.replace("1999", '"1,999"'),
    "'1.999' could be 1.999 or 1999": lambda: GERMAN.replace("1999", "1.999"),
    "quotation mark that is not closed": lambda: 'load,E,g,note\n1,2,3,"5 inch\n4,5,6,\n',
    "limit of 50,000 rows": lambda: CLEAN + "1,2,3\n" * 50_000,
    "50,000 rows": lambda: CLEAN + "1,2,3\n" * 1_000_000,
    "limit of 50,000 columns": lambda: CLEAN + "1," * 50_001,
    "line 4: 'Mean' looks like a summary": lambda: "n,load,E,g\n1,1,1,1\n2,3,3,3\nMean,2,2,2",
    "both hold such a table": lambda: workbook(a=[["load", "E", "g"]], b=[["load", "E", "g"]]),
    "sheet 'a', line 2, column E": lambda: workbook(a=[["load", "E", "g"], [1, True, 3]]),
    "holds a formula": lambda: workbook(a=[["load", "E", "g"], [1, 2, "=A2-B2"]]),
    "not a readable .xlsx": lambda: FORMS["workbook"][:500],
    "unpacks to more than": _zip_bomb,
    "an .xls": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1",
    "not a text file": lambda: b"\x81\x00\x90\x01\x02\x03\x04\x05\x06",
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_named(read, cause):
    with pytest.raises(InvalidInputError) as error:
        read(FAULTS[cause]())
    assert cause in str(error.value)
    assert "runs.csv" in str(error.value)


@with_files
@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1))
def test_our_csv_reads_back_exactly(read, rows):
    assert read(csv_text(["load", "E", "g"], rows)) == [list(row) for row in rows]


def test_text_cannot_become_a_formula_but_numbers_stay_numbers():
    text = csv_text(["=a"], [["@b"], [" +c"], ["-1e-3"], [-2.5], [np.int64(3)], [float("nan"), 1]])
    assert text.splitlines() == ["'=a", "'@b", "' +c", "-1e-3", "-2.5", "3", ",1"]


@with_files
@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 5000),
    st.integers(0, 5),
    st.binary(max_size=4) | st.text(',;."\n\t #[(e-1', max_size=4).map(str.encode),
)
def test_a_damaged_table_gives_finite_numbers_or_a_message(read, form, start, length, insert):
    content = form if isinstance(form, bytes) else form.encode()
    start %= len(content)
    try:
        assert np.isfinite(read(content[:start] + insert + content[start + length :])).all()
    except InvalidInputError as error:
        assert "runs.csv" in str(error)


DATA_STUDY = """
inputs:
  c: {distribution: constant, value: 7}
  F: {distribution: normal, mean: 0, std: 1, unit: kN}
data: runs.csv
initial: 5
limit_state: {external: true}
"""


def test_data_with_failed_runs_and_a_constant_left_out(load, tmp_path):
    rows = "id,F (kN),g,status\n1,1,-2,ok\n2,2,,crashed\n3,3,NaN,\n4,4,failed,\n5,5,0,\n"
    (tmp_path / "runs.csv").write_text(rows)
    x, g = read_data(load(DATA_STUDY))
    assert x.tolist() == [[7, 1], [7, 2], [7, 3], [7, 4], [7, 5]]
    np.testing.assert_array_equal(g, [-2, np.nan, np.nan, np.nan, 0])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("F,g,status\n1,-2,failed", "line 2, column status: the status is 'failed', yet g has"),
        ("F [N],g\n1,2", "F is in 'N' here but in 'kN' in the study"),
        ("F,g\n(N),(mm)\n1,2", "F is in 'N' here but in 'kN' in the study"),
        ("F;g\nApplied force;Margin\nkip;-\n1;2", "F is in 'kip' here"),
        ("# g F\n# [kN m] [N]\n1 2", "F is in 'N' here"),
        ("F,g,c\n1,2,7\n1,2,8", "line 3, column c: 8, but the study holds c constant at 7"),
        ("F,g\n1,2\n2,1\n3,0\n4,-1\n10,2", "line 6, column g: this row is the sum"),
        ("F,g\n1,2..5", "write `failed` for a run without one"),
    ],
)
def test_data_that_could_mislead_is_refused(refusal, tmp_path, rows, cause):
    (tmp_path / "runs.csv").write_text(rows)
    assert cause in refusal(DATA_STUDY)
