"""Outputs from JSON, tables and patterns are read rightly, or refused with their cause."""

import json

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydantic import ValidationError

from noisyrel.study.output_spec import OutputSpec

FRAME = json.dumps(
    {"storeys": [{"drift": 1.5}, {"drift": -4}], "history": [1, -7, 2], "t=0.5": {"u": 3}}, indent=1
)
TAKES = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "min": np.min,
    "max": np.max,
    "absmax": lambda values: np.abs(values).max(),
    "mean": np.mean,
}


@example(values=[0.0], take="min", mark="\t")
@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6),
    take=st.sampled_from(list(TAKES)),
    mark=st.sampled_from([",", ";", "\t", "   ", " | "]),
)
def test_every_source_gives_what_numpy_takes(read, values, take, mark):
    expected = pytest.approx(TAKES[take](np.array(values)), abs=1e-15 * np.abs(values).sum())
    rows = "".join(f"{step}{mark}{value!r}\n" for step, value in enumerate(values))
    assert read(f"step{mark}M\n{rows}", column="M", take=take) == expected
    assert read(rows, column=2, take=take) == expected
    assert read(rows, pattern=r"^\d[,;|\s]+(\S+)", take=take) == expected
    assert read(json.dumps({"a": {"M": values}}), key="a.M", take=take) == expected
    assert read(json.dumps([{"M": v} for v in values]), key="*.M", take=take) == expected
    assert read("\n".join(json.dumps({"M": v}) for v in values), key="M", take=take) == expected


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (FRAME, "storeys.0.drift", 1.5),
        (FRAME, "storeys.-1.drift", -4),
        (FRAME, "$.storeys[1].drift", -4),
        (FRAME, "t=0.5.u", 3),
        ('\ufeff{"0": "2.5"}\r\n', "0", 2.5),
        ('{"u": [2.5]}', "u", 2.5),
        ('{"v": -nan, "w": *****, "note": "1 nan", "u": -.15D+01}', "u", -1.5),
        ('[INFO] "start\n[1] 3\n{"u": 2}\n[ 99%] done in 3 s\n', "u", 2),
        ('options {\'tol\': 1} on ranks: [0]\n{"u": 2}\nend {"a" b}\n', "u", 2),
        ("[1]\nfinal: [2]\n", "0", 2),
        ('{"u": 1}{"u": 2}\n{"done": true}\n', "u", 2),
    ],
)
def test_json(read, text, key, value):
    assert read(text, key=key) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("t,m,M\n0,9,1\n1,9,2", 2),
        (
            "Results for M\n\n t [s]  M [kN m]\n ----- -----\n 0 1.0D+00\n 1 0.25-100\nDone\n",
            0.25e-100,
        ),
        ("# Forces\n# Time \tM\n0\t1\n1\t2\n", 2),
        ("% t M\n0 1\n% t M\n1 2\n", 2),
        ("t;M\r\n0;1,5\r\n1;2,125\r\n", 2.125),
        ("t,M\n0,NaN\n1,2\n", 2),
        ("case,M\ndead,1\nwind,2\n", 2),
        ("M\n1\n2\n", 2),
    ],
)
def test_tables(read, text, value):
    assert read(text, column="M") == value


@pytest.mark.parametrize("start", ["\x1b[32m", "....", "final: ", "[INFO] 12:00 step 3 ", "\r"])
@pytest.mark.parametrize("end", ["", "\x1b[0m", ", in 3 s"])
def test_the_last_record_counts_wherever_it_stands(read, start, end):
    assert read(f'{{"u": 1}}\n{start}{{"u": 2}}{end}\n', key="u") == 2
    assert "cut short" in read(f'{{"u": 1}}\n{start}{{"u": 2', key="u")
    assert "not valid JSON" in read(f'{{"u": 1}}\n{start}{{"u": 2,5}}{end}\n', key="u")


def test_a_pattern_sees_through_colour_codes_unless_it_asks_for_them(read):
    text = "tip 1\n\x1b[1mtip 2\x1b[0m\n"
    assert read(text, pattern=r"^tip (\S+)") == read(text, pattern=r"\[1mtip (\d)") == 2


@pytest.mark.parametrize(("word", "value"), [("true", 1), ("false", 0)])
def test_a_binary_output_may_be_true_or_false(read, word, value):
    assert read(f'{{"held": {word}}}', binary=True, key="held") == value
    assert read(f"t,held\n0,{word.title()}\n", binary=True, column="held") == value
    assert read(f"held {word[0].upper()}\n", binary=True, pattern=r"held (\S+)") == value


def test_the_source_is_the_line_of_the_number_that_was_taken(read):
    read(FRAME, key="history", take="absmax")
    assert read.source == "out, history.1, line 12, '-7,'"
    read("u 1\nu 5 mm\nu 2\n", pattern=r"u (\S+)", take="max")
    assert read.source == "out, line 2, 'u 5 mm'"


def test_a_workbook_and_a_long_history(read):
    book = openpyxl.Workbook()
    for row in (["t", "M"], [0, -3], [1, 2]):
        book.active.append(row)
    assert read(book.save, column="M", take="absmax") == 3
    assert read("t,M\n0,1\n" + "\n" * 100_001 + "1,2\n", column="M") == 2


@pytest.mark.parametrize(
    ("text", "spec", "status", "cause"),
    [
        ("", {"key": "u"}, "no_output", "it is empty"),
        ("u = 1", {"key": "u"}, "no_output", "no JSON"),
        (FRAME[:-20], {"key": "storeys.0.drift"}, "no_output", "cut short"),
        ('{"u": 1}\n{"u": 2', {"key": "u"}, "no_output", "cut short"),
        ('{\n"u": 1,5\n}', {"key": "u"}, "no_output", "not valid JSON near line"),
        ("{'u': 1}", {"key": "u"}, "no_output", "double quotes"),
        (FRAME, {"key": "storeys.0.drfit"}, "no_output", "Did you mean 'drift'"),
        (FRAME, {"key": "storeys.2.drift"}, "no_output", "list of 2, counted from 0"),
        (FRAME, {"key": "storeys.0"}, "no_output", "one of its keys: drift"),
        (FRAME, {"key": "history"}, "no_output", "`take`"),
        (FRAME, {"key": "history"}, "no_output", "`take`"),
        ('{"u": null}', {"key": "u"}, "no_output", "is null"),
        ('{"u": true}', {"key": "u"}, "no_output", "add `binary`"),
        ('{"u": "3 mm"}', {"key": "u"}, "no_output", "'3 mm' is not a number"),
        ('{"u": 1, "u": 2}', {"key": "u"}, "no_output", "written twice"),
        ('{"u": []}', {"key": "u", "take": "max"}, "no_output", "empty list"),
        ('{"u": [1, NaN, 2]}', {"key": "u", "take": "max"}, "nan", "at 'u.1'"),
        ('{"u": 1e999}', {"key": "u"}, "nan", "too large"),
        ("", {"column": "M"}, "no_output", "it is empty"),
        ("t,M\n", {"column": "M"}, "no_output", "no row of numbers"),
        ("t,V\n0,1\n", {"column": "M"}, "no_output", "The columns are: t, V"),
        ("0 1\n", {"column": "M"}, "no_output", "the column's number"),
        ("0 1\n", {"column": 3}, "no_output", "has 2 columns"),
        ("t,M,M\n0,1,2\n", {"column": "M"}, "no_output", "heads the columns 2, 3"),
        ("t,M\n0,1\n1,\n", {"column": "M"}, "no_output", "line 3 has nothing"),
        ("t,M\n0,1\n1,2,5\n", {"column": "M"}, "no_output", "decimal commas"),
        ("t,M,V\n0,1,1\n1,2", {"column": "M"}, "no_output", "cut short"),
        ("t,M\n0,1.500E+03\n1,1.6", {"column": "M"}, "no_output", "cut short"),
        ("t M\n0 1\nElapsed 3.2\n", {"column": "M"}, "no_output", "'Elapsed 3.2'"),
        ("t,M\n0,1\n\nM,V\n5,6\n", {"column": "M"}, "no_output", "each begin a table"),
        ("t,M [kNm]\n0,1\n", {"column": "M", "unit": "Nm"}, "no_output", "not converted"),
        ("M\nNaN\n1\n", {"column": "M", "take": "max"}, "nan", "line 2"),
        ("t M\n0 1\n1 *****\n", {"column": "M"}, "nan", "line 3"),
        ("u 1\nu NaN\nu 2\n", {"pattern": r"u (\d)", "take": "max"}, "nan", "NaN"),
        ("u NaN\nu 2\n", {"pattern": r"u (\d)", "take": "first"}, "nan", "NaN"),
        ("u 1.5\nu 2\n", {"pattern": r"u (\d)", "take": "min"}, "no_output", "only a part"),
    ],
)
def test_each_fault_has_its_cause(read, text, spec, status, cause):
    fault = read(text, **spec)
    assert fault.startswith(f"{status}: y cannot be read from out: ")
    assert cause in fault


@given(text=st.text('tM{}[]":,; \n\t#-.01e*', max_size=30), take=st.sampled_from(list(TAKES)))
def test_any_text_gives_a_finite_number_or_a_fault(read, text, take):
    for spec in ({"key": "M"}, {"key": "*.0"}, {"column": "M"}, {"column": 1}):
        for start in ("", "t,M\n", '{"M":'):
            found = read(start + text, take=take, **spec)
            assert isinstance(found, str) or np.isfinite(found)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"file": "out.json"}, "say where the number is"),
        ({"key": "a", "column": "a"}, "Keep one"),
        ({"key": "a", "table": 1}, "table of a `column`"),
        ({"column": "a", "table": 0}, "count from 1"),
        ({"key": " "}, "is empty"),
        ({"key": "a", "take": "absmx"}, "Did you mean 'absmax'"),
    ],
)
def test_an_unclear_output_is_refused(spec, cause):
    with pytest.raises(ValidationError, match=cause):
        OutputSpec(**spec)
