import pytest

from noisyrel.inputs.joint import JointInputs


@pytest.fixture
def joint_of(load):
    """The joint inputs of a study with these inputs, each given as the text between its braces."""

    def joint_of(copula="null", **inputs):
        lines = "".join(f"  {name}: {{distribution: {text}}}\n" for name, text in inputs.items())
        study = load(f"inputs:\n{lines}copula: {copula}\nlimit_state: {{external: true}}\n")
        return JointInputs.from_study(study)

    return joint_of


@pytest.fixture
def measure(tmp_path):
    def measure(values, header="strength"):
        rows = "".join(f"{row},{value}\n" for row, value in enumerate(values))
        (tmp_path / "cubes.csv").write_text(f"id,{header}\n{rows}")
        return values

    return measure
