import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.even_points import kronecker_points, latin_hypercubes


@given(st.integers(1, 30), st.integers(1, 5), st.integers(0, 99))
def test_a_latin_hypercube_has_one_point_in_each_slice(size, dimension, seed):
    first, second = designs = latin_hypercubes(2, size, dimension, np.random.default_rng(seed))
    assert (np.sort(np.floor(designs * size), axis=1) == np.arange(size)[:, None]).all()
    assert (first != second).all()


@given(st.integers(0, 2**23))
def test_kronecker_points_keep_their_digits_far_along_the_sequence(start):
    with mpmath.workdps(40):
        exact = [float(mpmath.frac((start + 2) * mpmath.sqrt(p))) for p in (2, 3, 5, 7, 11)]
    assert kronecker_points(start, 2, 5)[1] == pytest.approx(exact, abs=1e-12)
