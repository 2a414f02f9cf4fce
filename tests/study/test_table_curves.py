"""Arrays in the table of `data`."""

import numpy as np
import openpyxl
import pytest

from noisyrel import Curve, InvalidInputError, read_data

STUDY = """\
inputs: {a: {distribution: normal, mean: 0, std: 1}}
limit_state: {outputs: [T], criteria: {heat: 10 - T}}
data: runs.csv
"""
COMMAND = {"limit_state.command": "solve", "limit_state.outputs": {"T": {"column": "T"}}}
ALONG = COMMAND | {"limit_state.outputs": {"T": {"column": "T", "along": "time", "unit": "K"}}}
PLAIN = "a,T[1],T[2],T[3]\n0,1,2.5,3\n1,4,7,6\n2,9,8,7\n"
STEPS = "a,T[1],T[2],T[3],time[1],time[2],time[3]\n0,1,2,3,0,1,2\n1,4,7,,0,2,\n2,9,8,7,2,1,0\n"


@pytest.fixture
def read(load, tmp_path):
    def read(text, overrides=None):
        if text is not None:
            (tmp_path / "runs.csv").write_text(text)
        return read_data(load(STUDY, overrides))

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "T [3];a;T[1] (K);T [2] [K];note\n3;0;1;2,5;x\n6;1;4;7;\n7;2;9;8;\n",
        PLAIN.replace(",", " "),
        "a,T,T[1],T[2],T[3]\n0,3,1,2.5,3\n1,7,4,7,6\n2,9,9,8,7\n",
    ],
)
def test_numbered_columns_are_one_output(read, text):
    data = read(text)
    assert list(data.outputs["T"]) == [Curve([1, 2.5, 3]), Curve([4, 7, 6]), Curve([9, 8, 7])]
    assert data[1].tolist() == [7, 3, 1]


def test_a_wide_workbook_is_read_to_its_last_column(read, tmp_path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["a", *(f"T[{k + 1}]" for k in range(2001))])
    for a in range(3):
        sheet.append([a, *[0] * 2000, a + 1])
    book.save(tmp_path / "runs.csv")
    assert read(None)[1].tolist() == [9, 8, 7]


def test_each_row_has_its_own_steps(read):
    expected = [Curve([1, 2, 3], [0, 1, 2]), Curve([4, 7], [0, 2]), Curve([7, 8, 9], [0, 1, 2])]
    assert list(read(STEPS, ALONG).outputs["T"]) == expected
    data = read(STEPS.replace("time", "T.along"), {"limit_state.criteria.heat": "at(T, 1)"})
    assert (list(data.outputs["T"]), data[1].tolist()) == (expected, [2, 5.5, 8])


def test_a_row_with_a_gap_has_no_g_and_a_copy_counts_once(read, caplog):
    data = read(PLAIN + "3,1,nan,2\n0,1,2.5,3\n0,3,2.5,1\n4,,,\n")
    assert (np.isnan(data[1]).tolist(), data.copies) == ([0, 0, 0, 1, 0, 1], 1)
    assert "line 5, the output T has a gap: it is nan at element 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "overrides", "words"),
    [
        (PLAIN + "3,1,2,\n", {}, r"line 5, column T\[3\].*fewer than 3 values"),
        (PLAIN + "3,1,two,2\n", {}, r"line 5, column T\[2\]: 'two' is not a finite number"),
        (PLAIN.replace("[3]", "[4]"), {}, r"no column T\[3\]"),
        (PLAIN.replace("[3]", "[0]"), {}, r"is a column T\[0\]"),
        (PLAIN.replace("[3]", "[2]"), {}, r"second column T\[2\]"),
        (PLAIN, COMMAND, "one number in the study"),
        (PLAIN, ALONG, r"Add its coordinate as time\[1\]"),
        ("a,T\n0,1\n1,2\n2,3\n", ALONG, "is an array in the study"),
        (STEPS.replace("T[1]", "T[1] [°C]"), ALONG, "Units are not converted"),
        (STEPS.replace("time[3]", "x"), ALONG, "coordinate time has 2"),
        (STEPS + "3,1,2,3,0,1,1\n", ALONG, "line 5: .*different values at the same coordinate"),
        (PLAIN, {"limit_state.criteria.heat": "T", "limit_state.binary": ["T"]}, "is an array"),
    ],
)
def test_refusals(read, text, overrides, words):
    with pytest.raises(InvalidInputError, match=words):
        read(text, overrides)
