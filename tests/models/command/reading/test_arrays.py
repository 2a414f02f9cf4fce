"""`take: all` and `along`, in tables, JSON and patterns."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from noisyrel import Curve
from noisyrel.study.output_spec import OutputSpec

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
TWO_TABLES = "heating\ntime T\n0 20\n1 25\n\ncooling\ntime T\n2 24\n4 22\n5 21\n"


@settings(max_examples=15)
@given(st.dictionaries(FLOATS, FLOATS, min_size=1, max_size=5))
def test_every_format_gives_the_curve_exactly_and_in_order(read, points):
    expected = Curve([points[t] for t in sorted(points)], sorted(points))
    table = "time,T\n" + "".join(f"{t!r},{value!r}\n" for t, value in points.items())
    assert read(table, column="T", take="all", along="time") == expected
    assert read(table, column="2", along="1") == expected
    assert read(table, column="T", take="all") == Curve(list(points.values()))
    rows = json.dumps({"steps": [{"t": t, "T": value} for t, value in points.items()]})
    assert read(rows, key="steps.*.T", along="steps[*].t") == expected
    assert read(rows, key="steps.*.T") == Curve(list(points.values()))
    lists = json.dumps({"t": list(points), "T": list(points.values())})
    assert read(lists, key="T", take="all", along="t") == expected
    log = "".join(f"time = {t!r}\n  T = {value!r}\n" for t, value in points.items())
    assert read(log, pattern=r"T = (\S+)", take="all", along=r"time = (\S+)") == expected


def test_the_coordinate_comes_from_the_chosen_table(read):
    assert read(TWO_TABLES, column="T", along="time", table="2") == Curve([24, 22, 21], [2, 4, 5])
    assert read(TWO_TABLES, column="T", along="time").size == 5


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("t,T\n0,1\n1,NaN\n2,3\n", {"column": "T"}),
        ("t,T\n0,1\n1,\n2,3\n", {"column": "T"}),
        ('{"T": [1, null, 3]}', {"key": "T"}),
        ("T 1\nT ******\nT 3\n", {"pattern": r"T (\S+)"}),
    ],
)
def test_a_gap_keeps_its_place(read, text, spec):
    assert read(text, take="all", **spec) == Curve([1, math.nan, 3])


def test_a_coordinate_must_match_the_values(read):
    assert "3 values but 2 of its" in read('{"t": [0, 1], "T": [1, 2, 3]}', key="T", along="t")
    assert "`along`, there is no column 'tim'" in read(TWO_TABLES, column="T", along="tim")
    with pytest.raises(ValidationError, match="`take: max` gives one number"):
        OutputSpec(column="T", take="max", along="t")
    with pytest.raises(ValidationError, match="round brackets"):
        OutputSpec(pattern="T (.*)", along="time")
