"""Solver output is read whole and rightly, or refused."""

import math
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.models.command.reading.solver_numbers import (
    OutputError,
    last_line_number,
    matched_numbers,
    parse_number,
    read_text,
)


def matched_number(text, pattern, may_be_cut=False):
    [value] = matched_numbers(text, pattern, slice(-1, None), may_be_cut)
    return value


# Patterns as people write them. Most admit only some of the characters of a number.
PATTERNS = [
    r"tip\s+(\S+)",
    r"tip\s+([\d.]+)",
    r"tip\s+(-?\d+\.\d+)",
    r"tip\s+([-+.\deE]+)",
    r"tip\s+([-+]?\d+)",
    r"tip\D*(\d\S*)",
    r"tip.*(\d+\.\d+)",
    r"tip.*?(\d+)$",
    r"tip\s+(.{6})",
]


@st.composite
def printed_numbers(draw):
    """A number as Fortran or C prints it, and its value by exact decimal arithmetic."""
    sign = draw(st.sampled_from(["", "-", "+"]))
    whole = draw(st.sampled_from(["", "0", "1", "7", "250"]))
    fraction = draw(st.text("0123456789", min_size=1, max_size=16))
    power = draw(st.integers(-300, 300))
    forms = [f"{letter}{power:+03d}" for letter in "EeDdQ"] + [f"{power:+04d}", ""]
    exponent = draw(st.sampled_from(forms))
    value = Decimal(f"{sign}0{whole}.{fraction}").scaleb(power if exponent else 0)
    return f"{sign}{whole}.{fraction}{exponent}", float(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("  -0.1234D-02 ", -0.001234),
        (".5", 0.5),
        ("-.25E+01", -2.5),
        ("0.1234-100", 0.1234e-100),
        ("0.5+101", 0.5e101),
        ("12.", 12),
        ("+7", 7),
    ],
)
def test_fortran_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["********", "NaN", "-nan(ind)", "+Infinity", "1.#INF", "1e999"])
def test_overflow_and_divergence_are_named(text):
    with pytest.raises(OutputError) as error:
        parse_number(text)
    assert error.value.status == "nan"


@pytest.mark.parametrize(
    "text",
    ["", "1.5E", "1.5E-", "1.5-1", "12-100", "1,5", "1_000", "1.5 mm", "1.5-2.5", "0x10", "١"],
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(OutputError):
        parse_number(text)


@given(printed_numbers())
def test_any_printed_number_is_read(number):
    text, value = number
    assert last_line_number(f"step 1\n {text}\n\n") == value
    assert matched_number(f"tip 9\ntip {text}\nend\n", PATTERNS[0], may_be_cut=True) == value


@given(printed_numbers())
def test_no_pattern_gives_a_part_of_a_number(number):
    text, value = number
    for pattern in PATTERNS:
        with suppress(OutputError):
            assert matched_number(f"tip {text}\n", pattern) == value, pattern


@given(printed_numbers())
def test_a_file_cut_within_its_last_number_gives_nothing(number):
    for kept in range(len(number[0]) + 1):
        with pytest.raises(OutputError):
            matched_number(f"tip 9.5\ntip {number[0][:kept]}", PATTERNS[0], may_be_cut=True)


@pytest.mark.parametrize("last", ["*******", "NaN", "-Infinity", "1.#INF", "1,5", "1.5E-"])
def test_a_bad_last_step_is_not_replaced_by_the_one_before(last):
    with pytest.raises(OutputError):
        matched_number(f"tip 0.5\ntip  {last}\n", r"tip\s+([\d.]+)")


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        (" 0.1234E+01-0.5678E+00\n", r"^ (.{10})", 1.234),
        (" 0.1234E+01-0.5678E+00\n", r"^ .{10}(.{11})", -0.5678),
        ("  1.250-100.500\n", r"^(.{7})", 1.25),
        ("tip.......0.5\n", r"tip\.+(\S+)", 0.5),
        ("u1=0.5mm, u2=3\n", r"u1=([\d.]+)", 0.5),
        ("7,0,1.5\n", r"^7,([^,]+),", 0),
        ('{"tip": -2e-05}', r'"tip": ([^,}]+)', -2e-5),
        ("tip 0.5", r"tip (\S+)", 0.5),
    ],
)
def test_numbers_that_touch_other_text(text, pattern, value):
    assert matched_number(text, pattern, may_be_cut=True) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "out"
    path.write_bytes(("tip 1.5\r\n" + "Länge\r\n" * 50 + "-2.5\r\n").encode(encoding))
    assert matched_number(read_text(path), r"^tip (\S+)$") == 1.5
    assert last_line_number(read_text(path, last_bytes=31)) == -2.5


@given(st.text("tip \n0123456789.,+-EDe*#naNIf", max_size=40) | st.text(max_size=40))
def test_any_text_gives_a_finite_number_or_a_reason(text):
    with suppress(OutputError):
        assert math.isfinite(last_line_number(text))
    for pattern in [*PATTERNS, r"(\S*)", r"(x)?", r"(?=(\d+))"]:
        with suppress(OutputError):
            assert math.isfinite(matched_number("tip " + text, pattern, may_be_cut=True))
