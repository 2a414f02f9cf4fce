"""One small finished analysis that the tests of every question share."""

import pytest

import noisyrel
from noisyrel.runs.snapshot import snapshot

# Both margins are normal, so every question has a closed form.
STUDY = """
inputs:
  R: {distribution: normal, mean: 10, std: 1, characteristic: 0.05}
  S: {distribution: normal, mean: 5, std: 1.5, characteristic: 0.98}
  k: {distribution: constant, value: 2}
limit_state:
  outputs: {reserve: R - S, sag: k * S}
  let: {limit: 19}
  criteria: {strength: reserve, stiffness: limit - sag}
  system: strength
noise: {sigma: {reserve: 0.1, sag: 0.2}, physical: false}
target: {beta: 2.5}
initial: 20
budget: 40
K: 10
"""


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("questions") / "member.yaml"
    path.write_text(STUDY)
    return noisyrel.run(path, out=path.parent / "runs").folder


@pytest.fixture(scope="session")
def analysis(folder):
    return snapshot(folder).analysis
