"""Tables of measurements as they are recorded: censored, counted, coded, and with gaps."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.descriptions import input_notes
from noisyrel.inputs.input_warnings import input_warnings
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.dump import dump_study
from noisyrel.study.inputs.fit_spec import FitSpec
from noisyrel.study.inputs.fits.fitted_family import FittedFamily
from noisyrel.study.inputs.fits.goodness import p_value_of_fit
from noisyrel.study.inputs.fits.measurements import Measurements
from noisyrel.study.inputs.fits.reading import read_measurements
from noisyrel.study.load import load_study


@pytest.fixture
def fit(joint_of, tmp_path):
    """The inputs of a study whose x is fitted to the column v of these rows."""

    def fit(family, header, rows, keys=""):
        lines = [",".join(map(str, row)) if isinstance(row, tuple) else str(row) for row in rows]
        (tmp_path / "t.csv").write_text("\n".join([header, *lines]))
        return joint_of(x=f"{family}, fit: {{file: t.csv, column: v, {keys}}}")

    return fit


def drawn(source, size):
    return source.rvs(size, random_state=np.random.default_rng(1))


def assert_fitted_as(inputs, theirs):
    z = np.array([-3, 0, 3])
    assert inputs.marginals[0].from_normal(z) == pytest.approx(
        theirs.ppf(stats.norm.cdf(z)), rel=1e-3
    )


def warnings_of_table(inputs):
    return {
        code: text for code, text in input_warnings(inputs, []).items() if code != "small_sample"
    }


@pytest.mark.parametrize(
    ("family", "source", "held"),
    [
        ("weibull", stats.weibull_min(8, scale=100), {"floc": 0}),
        ("lognormal", stats.lognorm(0.4, scale=3), {"floc": 0}),
        ("gamma", stats.gamma(5, scale=2), {"floc": 0}),
        ("gumbel", stats.gumbel_r(20, 3), {}),
    ],
)
def test_a_censored_fit_is_scipys_by_marks_and_by_signs(fit, family, source, held):
    values, (low, high) = drawn(source, 60), source.ppf([0.1, 0.7])
    left, right = values < low, values > high
    data = stats.CensoredData(
        values[~(left | right)], left=[low] * left.sum(), right=[high] * right.sum()
    )
    start = {
        key: value for key, value in (("loc", source.median()), ("scale", source.std())) if not held
    }
    theirs = source.dist(
        *source.dist.fit(data, *source.args[: source.dist.numargs], **start, **held)
    )
    rows = list(zip(values.clip(low, high), right, np.where(left, "x", ""), strict=True))
    marked = fit(family, "v,runout,below", rows, "at_least: runout, at_most: below")
    signed = fit(
        family, "v", [f"<{low}" if x < low else f">= {high}" if x > high else x for x in values]
    )
    for inputs in (marked, signed):
        assert_fitted_as(inputs, theirs)
        assert warnings_of_table(inputs) == {}
    assert f"{right.sum()} of them lower bounds" in input_notes(marked)["x"][0]


def test_tests_that_were_stopped_draw_a_warning_that_names_the_key(fit):
    values = stats.weibull_min(8, scale=102).ppf((np.arange(40) + 0.5) / 40).round().clip(0, 105)
    [(code, message)] = warnings_of_table(fit("weibull", "v", values)).items()
    assert code == "sample_may_be_censored"
    assert all(part in message for part in ("12 of 40", "105", "`at_least`"))
    assert "`at_most`" in warnings_of_table(fit("gumbel", "v", 200 - values))[code]


def test_a_column_of_marks_that_the_study_does_not_name_draws_a_warning(fit):
    values = drawn(stats.norm(30, 4), 20)
    doubts = warnings_of_table(fit("normal", "v,Run-out", [(x, int(x > 33)) for x in values]))
    assert "`at_least: Run-out`" in doubts["sample_may_be_censored"]
    assert warnings_of_table(fit("normal", "v,runout", [(x, 0) for x in values])) == {}


@pytest.mark.parametrize("times", [1, 10**7])
def test_a_counted_fit_is_scipys_and_classes_without_the_key_draw_a_warning(fit, times):
    source, middles = stats.lognorm(0.1, scale=35), np.arange(25, 47, 2)
    counts = (500 * (source.cdf(middles + 1) - source.cdf(middles - 1))).round().astype(int)
    rows = list(zip(middles, times * counts, strict=True))
    counted = fit("lognormal", "v,n", rows, "count: n")
    assert_fitted_as(counted, stats.lognorm(*stats.lognorm.fit(np.repeat(middles, counts), floc=0)))
    assert counted.marginals[0].spec.fit.found.size == times * counts.sum()
    assert times > 1 or warnings_of_table(counted) == {}
    assert (
        "`count: COLUMN`"
        in warnings_of_table(fit("lognormal", "v,n", rows))["sample_may_be_counted"]
    )
    uneven = warnings_of_table(fit("lognormal", "v,Count", rows[:1] + rows[2:]))
    assert "`count: Count`" in uneven["sample_may_be_counted"]


@pytest.mark.parametrize(
    ("family", "codes"),
    [("gev", ["99.00"]), ("lognormal", ["99.00"] * 6), ("gumbel", ["999", "-9.9", "99"])],
)
def test_a_code_is_named_with_its_line_and_left_out_by_missing(fit, family, codes):
    waves = list(drawn(stats.gumbel_r(6, 0.6), 40).round(2))
    rows = [*waves[:7], *codes, *waves[7:]]
    [(code, message)] = warnings_of_table(fit(family, "v", rows)).items()
    assert code == "sample_outliers" and "`missing: [" in message
    assert f"{float(codes[0]):g} on line{'s' * (len(codes) == 6)} 9" in message
    assert all(f"{float(each):g} on" in message for each in codes)
    found = fit(family, "v", [*rows, "MM"], "missing: [-9.9, 99, 999, MM]")
    assert (
        found.marginals[0].spec.parameters == fit(family, "v", waves).marginals[0].spec.parameters
    )
    assert warnings_of_table(found) == {}


@pytest.mark.parametrize("header", ["v", "id,v"])
def test_every_row_that_is_left_out_is_counted_aloud_also_in_a_stored_study(fit, tmp_path, header):
    cells = [31, 35, "", 28, "#DIV/0!", "n/a", 33, 30.5]
    inputs = fit("normal", header, cells if header == "v" else list(enumerate(cells)))
    (tmp_path / "stored.yaml").write_text(dump_study(inputs.study))
    (tmp_path / "t.csv").unlink()
    message = warnings_of_table(JointInputs(load_study(tmp_path / "stored.yaml")))["rows_left_out"]
    assert "3 of 8 rows: line 4 (no value); line 6 (#DIV/0!); line 7 (n/a)." in message
    declared = fit(
        "normal",
        header,
        cells if header == "v" else list(enumerate(cells)),
        'missing: ["", "#DIV/0!", n/a]',
    )
    assert warnings_of_table(declared) == {}
    assert "without 3 rows coded as missing" in input_notes(declared)["x"][0]


def test_a_workbook_has_flags_and_may_have_formulas_without_a_value(joint_of, tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ("v", "stopped"),
        *[(x, x > 35) for x in (31.125, 35, 28, 33, 36)],
        (">36,5", None),
    ]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    text = "normal, fit: {file: t.xlsx, column: v, at_least: stopped}"
    found = joint_of(x=text).marginals[0].spec.fit.found
    assert (found.sample, found.at_least) == ((28, 31.125, 33, 35), ((36, 1), (36.5, 1)))
    book.active.append(("=A2+1", False))
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InvalidInputError, match="line 8, column v"):
        joint_of(x=text)


@pytest.mark.parametrize(
    ("last", "keys", "message"),
    [
        ((9, "maybe"), "at_least: k", "line 7, column k: 'maybe' does not say whether"),
        (("<9", 1), "at_least: k", "line 7, column v: this row is marked both"),
        ((9, 0.25), "count: k", "line 7, column k: '0.25' is no count"),
        ((9, ""), "count: k", "line 7, column k: the count is missing"),
        ((9, "1.000"), "count: k", "could be 1 or 1000"),
        ((9, 1), "at_least: k", "has 0 uncensored values"),
        ((9, 1), "at_least: v", "at_least: 'v' holds the measurements"),
        ((9, 1), "at_most: limit", "no column named limit"),
        ((9, 1), "censored: k", "under `at_least` or `at_most`"),
        ((-9.9, 1), "", r"line 7 of t.csv.*add `missing: \[-9.9\]`"),
        (("MM", 1), "", "list it under `missing`"),
    ],
)
def test_refusals(fit, last, keys, message):
    with pytest.raises(InvalidInputError, match=message):
        fit("lognormal", "v,k", [*((x, 1) for x in (3, 4, 5, 7, 8)), last], keys)


@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(
            st.integers(-9999, 9999),
            st.integers(0, 5000),
            st.sampled_from([-1, 0, 1]),
            st.booleans(),
        ),
        min_size=1,
        max_size=12,
    ),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,"]),
    flags=st.sampled_from([("0", "1"), ("", "x"), ("FALSE", "TRUE"), ("no", "Yes")]),
)
def test_a_table_reads_back_as_it_was_written(tmp_path_factory, rows, dialect, flags):
    (delimiter, mark), lines = dialect, [["n", "over", "v [kN]", "under"]]
    for hundredths, count, side, by_sign in rows:
        cell = ("", ">", "≤ ")[side] * by_sign + f"{hundredths / 100:.2f}".replace(".", mark)
        over, under = (flags[side == each and not by_sign] for each in (1, -1))
        lines += [[str(count), over, cell, under], ["3", flags[0], "999", flags[0]]]
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_text("\n".join(map(delimiter.join, lines)), "utf-8")
    spec = FitSpec(file="", column="v", at_least="over", at_most="under", count="n", missing=999)
    read = read_measurements(spec, path, "kN")
    assert list(zip(read.values, read.counts, read.sides, strict=True)) == [
        (hundredths / 100, count, side) for hundredths, count, side, _ in rows
    ]


def p_values(source, size, count, step=None):
    for values in source.rvs((count, size), random_state=np.random.default_rng(1)):
        values = values if step is None else np.round(values / step) * step
        fitted = FittedFamily(
            stats.norm, {"loc": values.mean(), "scale": values.std()}, ("loc", "scale")
        )
        yield p_value_of_fit(fitted, Measurements.of(values))


@pytest.mark.parametrize(("size", "step"), [(15, None), (100, 0.5)])
def test_the_test_of_fit_has_even_p_values_on_clean_samples(size, step):
    found = np.array(list(p_values(stats.norm(), size, 80, step)))
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_the_test_of_fit_tells_gumbel_from_normal():
    assert np.mean(np.array(list(p_values(stats.gumbel_r(), 200, 15))) < 0.01) >= 0.8
