"""Copulas with tail dependence, against their definitions in 150 digits, and OpenTURNS."""

import mpmath as mp
import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from noisyrel.errors import InvalidInputError

NORMAL = "normal, mean: 0, std: 1"
# The generator ψ, and its inverse.
GENERATORS = {
    "clayton": (lambda s, th: (1 + s) ** (-1 / th), lambda p, th: p**-th - 1),
    "gumbel": (lambda s, th: mp.exp(-(s ** (1 / th))), lambda p, th: (-mp.log(p)) ** th),
    "frank": (
        lambda s, th: -mp.log1p(mp.expm1(-th) * mp.exp(-s)) / th,
        lambda p, th: -mp.log(mp.expm1(-th * p) / mp.expm1(-th)),
    ),
}


@pytest.fixture
def normals(joint_of):
    return lambda copula, names="ab": joint_of(copula, **dict.fromkeys(names, NORMAL))


def points(dimension):
    return st.lists(st.floats(-7, 7), min_size=dimension, max_size=dimension).map(np.array)


def rosenblatt(family, theta, z):
    """Each P(Z_m <= z_m | the earlier ones), by differentiating the generator."""
    psi, inverse = GENERATORS[family]
    scores = [z[0]]
    with mp.workdps(150):
        sums = np.cumsum([inverse(mp.ncdf(each), mp.mpf(theta)) for each in z])
        for m in range(1, len(z)):
            after, before = (
                mp.diff(
                    lambda t: psi(t, mp.mpf(theta)),
                    s,
                    m,
                    h=min(s, 1 if family == "frank" else s) * 1e-15,
                )
                for s in (sums[m], sums[m - 1])
            )
            p = after / before
            scores.append(stats.norm.ppf(float(p)) if p < 0.5 else stats.norm.isf(float(1 - p)))
    return scores


@pytest.mark.parametrize("names", ["ab", "abcd"])
@pytest.mark.parametrize("theta", [1.05, 3, 25])
@pytest.mark.parametrize("family", GENERATORS)
def test_archimedean_transforms_hold_out_to_seven_units(normals, family, theta, names):
    inputs = normals(f"{{type: {family}, inputs: [{', '.join(names)}], theta: {theta}}}", names)

    @settings(max_examples=15)
    @given(points(len(names)))
    def check(u):
        x = inputs.to_physical(u[None])
        assert rosenblatt(family, theta, x[0]) == pytest.approx(u, abs=1e-6)
        assert inputs.to_standard(x)[0] == pytest.approx(u, abs=1e-6)

    check()


@pytest.mark.parametrize(
    ("family", "theirs"),
    [("clayton", ot.ClaytonCopula), ("gumbel", ot.GumbelCopula), ("frank", ot.FrankCopula)],
)
def test_the_parameter_is_that_of_openturns(normals, family, theirs):
    copula = theirs(2.5)
    tau = copula.getKendallTau()[0, 1]
    inputs = normals(f"{{type: {family}, inputs: [a, b], kendall: {tau}}}")
    u = np.random.default_rng(1).uniform(-3, 3, (20, 2))
    expected = [copula.computeConditionalQuantile(q, [p]) for p, q in stats.norm.cdf(u)]
    assert stats.norm.cdf(inputs.to_physical(u)[:, 1]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "corner"),
    [
        ("inputs: [a, b], kendall: 0.5", (-1, -1)),
        ("inputs: [a, b], kendall: 0.5, rotation: 180", (1, 1)),
        ("inputs: [a, b], kendall: -0.5, rotation: 90", (1, -1)),
        ("inputs: [b, a], kendall: -0.5, rotation: 90", (-1, 1)),
        ("inputs: [a, b], theta: 2, rotation: 270", (-1, 1)),
    ],
)
def test_a_rotation_moves_the_dependent_corner(normals, keys, corner):
    u = np.random.default_rng(2).standard_normal((200_000, 2))
    x = normals(f"{{type: clayton, {keys}}}").to_physical(u)
    both = np.mean((x * corner > stats.norm.isf(0.02)).all(axis=1))
    assert both == pytest.approx((2 * 0.02**-2 - 1) ** -0.5, rel=0.06)


def test_franks_copula_can_oppose_two_inputs(normals):
    u = np.random.default_rng(3).standard_normal((20_000, 2))
    x = normals("{type: frank, inputs: [a, b], kendall: -0.4}").to_physical(u)
    assert stats.kendalltau(*x.T).statistic == pytest.approx(-0.4, abs=0.015)


@pytest.mark.parametrize("df", [1, 4, 300])
def test_students_transform_holds_out_to_seven_units(normals, df):
    matrix = np.array([[1, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]])
    inputs = normals(
        f"{{type: student, df: {df}, correlation: [[a, b, 0.6], [b, c, -0.3]]}}", "abc"
    )

    @given(points(3).filter(lambda u: u @ u > 1e-4))
    def check(u):
        x = inputs.to_physical(u[None])[0]
        t = np.sign(x) * stats.t.isf(stats.norm.sf(np.abs(x)), df)
        spherical = np.linalg.solve(np.linalg.cholesky(matrix), t)
        # A Student vector is spherical, and its squared radius over d has Fisher's distribution.
        radius = stats.chi.isf(stats.f.sf(spherical @ spherical / 3, 3, df), 3)
        assert spherical / np.linalg.norm(spherical) * radius == pytest.approx(u, abs=2e-4)
        assert inputs.to_standard(x[None])[0] == pytest.approx(u, abs=2e-4)

    check()


def test_a_student_block_holds_the_inputs_that_it_names(normals):
    inputs = normals("[{type: student, df: 3, correlation: [[a, c, 0]]}]", "abc")
    u = np.random.default_rng(4).standard_normal((200_000, 3))
    x = inputs.to_physical(u)
    expected = ot.StudentCopula(3, ot.CorrelationMatrix(2)).computeCDF([0.05, 0.05])
    assert np.mean((x[:, [0, 2]] < stats.norm.ppf(0.05)).all(axis=1)) == pytest.approx(
        expected, 0.08
    )
    assert np.array_equal(x[:, 1], u[:, 1])


def test_blocks_of_all_kinds_stand_side_by_side(normals):
    inputs = normals(
        "[{type: gumbel, inputs: [f, a], kendall: 0.6}, {correlation: [[b, e, 0.5]]},"
        " {type: student, df: 5, inputs: [c, d], kendall: -0.3}]",
        "abcdef",
    )
    u = np.random.default_rng(5).standard_normal((10_000, 6))
    x = inputs.to_physical(u)
    expected = {(0, 5): 0.6, (1, 4): 1 / 3, (2, 3): -0.3}
    for i, j in zip(*np.triu_indices(6, 1), strict=True):
        tau = stats.kendalltau(x[:, i], x[:, j]).statistic
        assert tau == pytest.approx(expected.get((i, j), 0), abs=0.025)
    assert inputs.to_standard(x) == pytest.approx(u, abs=1e-4)


@pytest.mark.parametrize(
    ("copula", "message"),
    [
        ("{type: gumbel, inputs: [a, b]}", "copula.kendall: this key is missing"),
        ("{type: gumbel, inputs: [a, B], kendall: 0.5}", r"inputs\[1\]: .*Did you mean 'b'"),
        ("{type: gumbel, inputs: [a, a], kendall: 0.5}", "a is listed twice"),
        ("{type: gumbel, inputs: [a], kendall: 0.5}", "at least two"),
        ("{type: gumbel, inputs: [a, b], kendall: -0.5}", "Add `rotation: 90`"),
        ("{type: gumbel, inputs: [a, b], kendall: 1}", "keep one and compute the other"),
        ("{type: gumbel, inputs: [a, b], theta: 0.5}", "theta: must be above 1"),
        ("{type: frank, inputs: [a, b, c], kendall: -0.2}", "only two inputs can be opposed"),
        ("{type: clayton, inputs: [a, b], kendall: 0.2, rotation: 45}", "0, 90, 180 or 270"),
        ("[{type: student, correlation: [[a, b, 0.5]]}]", r"copula\[0\].df: this key is missing"),
        ("{type: student, df: 4, correlation: [[a, b, 0.5]], measure: pearson}", "or `kendall`"),
        ("{correlation: [[a, b, 0.5]], df: 4}", "df: does not belong here"),
        ("[{correlation: [[a, b, 0.5]]}, {correlation: [[c, b, 0.5]]}]", "b is in an earlier"),
        ("[gumbel]", r"copula\[0\]: expected keys and values"),
    ],
)
def test_refusals(normals, copula, message):
    with pytest.raises(InvalidInputError, match=message):
        normals(copula, "abc")


@pytest.mark.parametrize("family", ["clayton", "gumbel, rotation: 180", "frank"])
def test_the_height_is_that_of_the_density_of_the_normal_scores(joint_of, family):
    inputs = dict.fromkeys("abcde", "normal, mean: 0, std: 1")
    dependence = joint_of(
        f"{{type: {family}, theta: 3, inputs: [a, b, c, d]}}", **inputs
    ).dependence
    points, steps = 2 * np.random.default_rng(0).standard_normal((6, 5)), 1e-4 * np.eye(5)
    volumes = [
        np.linalg.det(dependence.correlate(u + steps) - dependence.correlate(u - steps))
        for u in points
    ]
    expected = (points**2).sum(axis=1) + 2 * np.log(volumes)
    assert np.ptp(dependence.height(points) - expected) < 1e-5
