"""What a dataset makes of arrays, against the curves without their noise."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from benchmarks.subjects import study_of
from noisyrel import Curve, Evaluation, Point
from noisyrel.curve import least
from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.curves.elements import ElementBasis
from noisyrel.surrogate.dataset import Dataset

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
STEPS = np.linspace(0, 1, 60)


def dataset(model, criterion, count=60, let=None, physical=False):
    """The model reads x and y, and not r. Every eighth run repeats the one before it."""
    rng = np.random.default_rng(1)
    u = rng.standard_normal((count, 3))
    u[7::8] = u[6::8][: len(u[7::8])] + 1e-3
    outputs = [model(x, y, rng) for x, y, _ in u]
    limit_state = {"external": True, "reads": ["x", "y"], "outputs": list(outputs[0])}
    limit_state |= {"criteria": {"check": criterion}, "let": let or {}}
    document = {"inputs": dict.fromkeys("xyr", NORMAL), "limit_state": limit_state}
    study = study_of(document | {"noise": {"physical": physical}}, {})
    runs = [
        Evaluation(Point(id, 0, dict(zip("xyr", row, strict=True))), 1.0, "ok", own)
        for id, (row, own) in enumerate(zip(u.tolist(), outputs, strict=True), 1)
    ]
    return Dataset.of(study, JointInputs.from_study(study), runs).refreshed


def bump(x, y, steps=STEPS):
    return 100 * np.exp(0.1 * x - ((steps - 0.5 - 0.05 * y) / 0.3) ** 2)


def corner(x, y, steps=STEPS):
    return 100 * np.exp(0.1 * x) - 100 * np.abs(steps - 0.5 - 0.1 * np.tanh(y))


def two_arrays(size):
    def model(x, y, _):
        steps = np.linspace(0, 1, size)
        return {"a": Curve(bump(x, y, steps) / 50 - 1 + x), "b": Curve(corner(y, x, steps) / 90)}

    return model


ARRAYS = st.recursive(
    st.sampled_from(["a", "b", "both"]),
    lambda inner: st.one_of(
        st.builds("{}({})".format, st.sampled_from(["abs", "-", "tanh", "sin"]), inner),
        st.builds(
            "({} {} {})".format,
            st.sampled_from(["r", "x", "2", "mean(a)", "b", "top"]),
            st.sampled_from("+-*"),
            inner,
        ),
    ),
    max_leaves=3,
)
CRITERIA = st.builds(
    str.format,
    st.sampled_from(["{}", "r - max({})", "min({}) + top", "sum({}) - r", "at({}, 2.5)"]),
    ARRAYS,
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(CRITERIA, st.sampled_from([4, 15]), st.booleans())
def test_the_lowered_criterion_has_the_stated_ones_values(criterion, size, physical):
    let = {"both": "hypot(a, b) - y", "top": "max(b)"}
    data = dataset(two_arrays(size), criterion, 9, let, physical)
    data, stated = replace(data, keeps_noise=True), data.reducer.criteria
    lowered = data.lowered(stated).formulas["check"](data.x.columns("xyr") | data.values)
    truth = [least(stated.formulas["check"](e.point.x | e.outputs)) for e in data.evaluations]
    np.testing.assert_allclose(lowered, truth, 1e-9, 1e-9)


@pytest.mark.parametrize(
    ("criterion", "size", "outputs", "dimensions"),
    [
        ("r + 5 - 2*abs(b)", 30, ["max(abs(b))"], "xy"),
        ("1 - max(b/exp(r))", 30, ["max(b)"], "xy"),
        ("1 - r*b", 30, ["max(b)", "min(b)"], "xy"),
        ("9 - at(b, 3) - mean(b)", 30, ["at(b, 3)", "mean(b)"], "xy"),
        ("9 - max(r*a + b)", 30, ["max((r * a) + b)"], "xyr"),
        ("9 - max(r*a + b)", 2, ["a[1]", "a[2]", "b[1]", "b[2]"], "xy"),
    ],
)
def test_an_unread_input_is_a_dimension_only_if_it_must_be(criterion, size, outputs, dimensions):
    data = dataset(two_arrays(size), criterion, 7)
    assert list(data.outputs) == outputs
    assert data.domain.names == list(dimensions)


def white(curve, rng):
    return 10 * rng.standard_normal(len(curve)) + 3 * rng.standard_normal()


def smooth(curve, rng):
    return 25 * gaussian_filter1d(rng.standard_normal(len(curve)), 1.5, mode="wrap")


def relative(curve, rng):
    return 0.1 * curve * rng.standard_normal(len(curve))


@pytest.mark.parametrize(
    ("shape", "noise", "layout"),
    [
        (corner, white, "even"),
        (bump, white, "shuffled"),
        (bump, white, "own steps"),
        (bump, smooth, "even"),
        (bump, relative, "even"),
    ],
)
def test_the_maximum_loses_its_bias(shape, noise, layout):
    truth = []

    def model(x, y, rng):
        steps = np.sort(rng.random(rng.integers(50, 70))) if layout == "own steps" else STEPS
        curve = shape(x, y, steps)
        truth.append(curve.max())
        values = curve + noise(curve, rng)
        if layout == "shuffled":
            return {"a": Curve(np.random.default_rng(0).permutation(values))}
        return {"a": Curve(values, steps)}

    data = dataset(model, "200 - a", 160)
    (name,) = data.outputs
    errors = data.values[name] - truth
    shared = np.linalg.norm(data.systematic_errors(name, data.ids).mean(axis=0))
    allowed = 3 * np.hypot(errors.std() / len(errors) ** 0.5, shared)
    raw_bias = np.mean(replace(data, keeps_noise=True).values[name] - truth)
    assert abs(errors.mean()) < allowed < raw_bias / 2


@pytest.mark.parametrize(("noise", "physical"), [(0, False), (10, True)])
def test_exact_and_physical_maxima_are_left_as_they_are(noise, physical):
    def model(x, y, rng):
        return {"a": Curve(corner(x, y) + noise * rng.standard_normal(len(STEPS)))}

    data = dataset(model, "200 - a", physical=physical)
    given = [run.outputs["a"].values.max() for run in data.evaluations]
    assert data.values["max(a)"].tolist() == given


def test_two_hot_spots_are_learned_apart_and_the_order_of_the_runs_is_of_no_account():
    def model(x, y, rng):
        peaks = np.exp(-(((STEPS - [[0.2], [0.7]]) / 0.1) ** 2))
        return {"a": Curve([100 + 10 * x, 80 + 20 * y] @ peaks + rng.standard_normal(len(STEPS)))}

    data = dataset(model, "200 - a")
    x, y = data.x.table("xy").T
    np.testing.assert_allclose(list(data.values.values()), [100 + 10 * x, 80 + 20 * y], atol=8)
    backwards = replace(data.reducer, runs=data.evaluations[::-1])
    assert np.array_equal(backwards.denoised.values[:, ::-1], data.reducer.denoised.values)


def test_pivots_give_every_element_with_less_noise():
    def model(x, y, rng):
        return {"a": Curve(bump(x, y) + 2 * rng.standard_normal(len(STEPS)))}

    data = dataset(model, "200 - mean(a)")
    basis = ElementBasis.of(data.reducer.block_of(["a"]), keeps_noise=False)
    pivots = np.array([basis.read(run.outputs) for run in data.evaluations])
    errors = basis.offsets + pivots @ basis.weights.T - bump(*data.x.table("xy").T[..., None])
    assert len(basis.pivots) < 6
    assert errors.std() < 1
    assert np.abs(errors.mean(axis=0)).max() < 4 * basis.remainder.max()


def test_a_run_of_nonsense_and_elements_that_never_change_spoil_no_other_value():
    truth = []

    def model(x, y, rng):
        truth.append(bump(x, y).max())
        values = np.r_[np.zeros(90), bump(x, y) + 5 * rng.standard_normal(len(STEPS))]
        return {"a": Curve(values * (1e30 if len(truth) == 5 else 1))}

    errors = dataset(model, "200 - a").values["max(a)"] - truth
    assert errors[4] > 1e30
    # The largest noisy value is too high by 6.
    assert abs(np.delete(errors, 4).mean()) < 3


@pytest.mark.parametrize("count", [1, 3, 9])
@pytest.mark.parametrize("level", [0, 3])
def test_a_level_array_keeps_its_value_and_fails_at_its_least(count, level):
    data = dataset(lambda *_: {"a": Curve(np.full(30, level))}, "a - r", count)
    assert data.values["min(a)"].tolist() == [level] * count
