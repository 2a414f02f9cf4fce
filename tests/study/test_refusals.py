"""Each wrong study gets one message with the file, the line, the key and the remedy."""

import pytest

INPUTS = """\
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
"""
STUDY = INPUTS + "limit_state: {expression: R - S}\n"


@pytest.mark.parametrize(
    ("line", "key", "remedy"),
    [
        ("budgte: 5", "budgte", "Did you mean 'budget'?"),
        ("k: 5", "k", "Did you mean 'K'?"),
        ("alpha: 0.05", "alpha", "under `noise`"),
        ("inputs: {}", "inputs", "repeated; it is on line 1"),
        ("budget: 1.5", "budget", "whole number"),
        ("budget: 1.000", "budget", "thousands separator"),
        ("budget: 1,000", "budget", "could be 1 or 1000"),
        ("budget:", "budget", "is empty"),
        ("budget: 19991", "budget", "limit of 20,000 points"),
        ("initial: 2", "initial", "Set `initial` to 3 or more"),
        ("K: 0", "K", "at least 1"),
        ("K: true", "K", "not a number"),
        ("seed: -1", "seed", "at least 0"),
        ("name: ..", "name", "give a name"),
        ("method: papr", "method", "Did you mean 'paper'?"),
        ("noise: 0.05", "noise", "{sigma: 0.5, add: false}"),
        ("noise: {}", "noise", "`alpha` or `sigma`"),
        ("noise: {alpha: 5}", "noise.alpha", "0.05 for 5%"),
        ("noise: {alpha: 5%}", "noise.alpha", "write 0.05"),
        ("noise: {alpha:0.05}", "noise.alpha:0.05", "space after the colon"),
        ("noise: {alpha: 0.1, sigma: 1}", "noise.sigma", "not both"),
        ("noise: {alpha: 0.1, add: false}", "noise.add", "always adds"),
        ("noise: {sigma: .nan}", "noise.sigma", "not a number"),
        ("noise: {sigma: 1e999}", "noise.sigma", "finite"),
        ("surrogate: {noise_ratio: 1}", "surrogate.noise_ratio", "`estimate`"),
        (
            "surrogate: {noise_ratio: 0.1}\nnoise: {sigma: 1, add: false}",
            "surrogate.noise_ratio",
            "Keep one",
        ),
        ("stop: {}", "stop.tolerance", "missing"),
        ("reference: {pf: 0}", "reference.pf", "greater than 0"),
        ("data: runs.csv", "data", "relative to the study file"),
        ("copula: {type: plackett, correlation: []}", "copula.type", "choices are gaussian"),
        ("copula: {correlation: [R, S, 0.5]}", "copula.correlation", "[[x1, x2, 0.5]]"),
        ("copula: {correlation: [[R, s, 0.5]]}", "copula.correlation[0]", "Did you mean 'S'?"),
        ("copula: {correlation: [[R, S, 0,5]]}", "copula.correlation[0]", "decimal point"),
        ("copula: {correlation: [[R, R, 0.5]]}", "copula.correlation[0]", "with itself"),
        ("copula: {correlation: [[R, S, 1]]}", "copula.correlation[0]", "keep one input"),
        ("copula: {correlation: [[R, S, 0.1], [S, R, 0.2]]}", "copula.correlation[1]", "twice"),
        ("copula: {correlation: [[1, 0.5], [0.4, 1]]}", "copula.correlation[0]", "symmetric"),
        ("copula: {correlation: [[4, 0.5], [0.5, 1]]}", "copula.correlation[0]", "covariances"),
        ("copula: {correlation: [[1]]}", "copula.correlation", "2 rows of 2"),
    ],
)
def test_a_wrong_setting(refusal, line, key, remedy):
    message = refusal(STUDY + line)
    assert f"study.yaml, line 5: {key}: " in message
    assert remedy in message


@pytest.mark.parametrize(
    ("spec", "key", "remedy"),
    [
        ("distribution: lognormel, mean: 1, std: 1", ".distribution", "Did you mean 'lognormal'?"),
        ("distribution: truncated_normal", ".distribution", "add `truncate"),
        ("mean: 1, std: 1", ".distribution", "missing"),
        ("distribution: lognormal, mu: 1, sigma: 1", ".mu", "`mu_log` and `sigma_log`"),
        ("distribution: lognormal, mean: 1, sigma_log: 1", ".sigma_log", "mean and std (or cov)"),
        ("distribution: lognormal, mean: -1, std: 1", ".mean", "use `mu_log`"),
        ("distribution: gumbel, loc: 1, std: 1", ".loc", "or loc and scale"),
        ("distribution: normal, mean: 1", "", "add `std`"),
        ("distribution: normal, mean: 1, std: 0", ".std", "distribution: constant"),
        ("distribution: normal, mean: 1, std: 1, cov: 1", ".cov", "not both"),
        ("distribution: normal, mean: 0, cov: 1", ".cov", "Give `std`"),
        ("distribution: normal, mean: 5 kN, std: 1", ".mean", "under `unit`"),
        ("distribution: normal, mean: 1,500, std: 1", ".mean", "could be 1.5 or 1500"),
        ("distribution: normal, mean: 1, std: 1, lower: 0", ".lower", "use `truncate"),
        ("distribution: normal, mean: 1, std: 1, truncate: [2, 1]", ".truncate", "below"),
        ("distribution: normal, mean: 1, std: 1, truncate: [0,5, 2]", ".truncate", "not a comma"),
        ("distribution: normal, mean: 1, std: 1, description: a, b c", ".b c", "in quotes"),
        ("distribution: uniform, lower: 2, upper: 1", ".upper", "greater than `lower`"),
        ("distribution: triangular, lower: 0, mode: 2, upper: 1", ".mode", "between 0 and 1"),
        ("distribution: beta, mean: 0.5, std: 0.5", ".std", "below 0.5"),
        ("distribution: student, df: 2, mean: 0, std: 1", ".df", "exceed 2"),
        ("distribution: constant, value: 1, truncate: [0, 2]", ".truncate", "only `value`"),
        ("distribution: laplace, mean: 0, std: 1", ".mean", "under `params`"),
        ("distribution: pareto, params: {scale: 1}", ".params", "add b"),
        ("distribution: pareto, params: {b: -1}", ".params", "outside the range"),
        ("distribution: pareto, params: {b: 1, scal: 1}", ".params.scal", "Did you mean 'scale'?"),
    ],
)
def test_a_wrong_input(refusal, spec, key, remedy):
    message = refusal(f"{INPUTS}  x: {{{spec}}}\nlimit_state: {{expression: R - S}}")
    assert f"study.yaml, line 4: inputs.x{key}: " in message
    assert remedy in message


@pytest.mark.parametrize(
    ("model", "key", "remedy"),
    [
        ("", "", "give one of"),
        ("external: false", "", "give one of"),
        ("expression: R - s", ".expression", "Did you mean 'S'?"),
        ("expression: a, let: {a: b, b: R}", ".let.a", "defined further down"),
        ("expression: R, let: {S: 1}", ".let.S", "taken by an input"),
        ("expression: R, python: m.py:g", ".expression", "add the `outputs`"),
        ("expression: R, vectorized: true", ".vectorized", "goes with `python`"),
        ("expression: R, timeout: 5", ".timeout", "goes with `python` or `command`"),
        ("python: m.py", ".python", "model.py:function"),
        ("python: m.py:g", ".python", "there is no file"),
        ("external: true, retries: 1", ".retries", "cannot be used with `external`"),
        ("command: ''", ".command", "is empty"),
        ('command: solver "a', ".command", "closing quotation"),
        ("command: solver “a b”", ".command", "curly quotes"),
        ("command: 'solver {{r}}'", ".command", "Did you mean 'R'?"),
        ("command: 'solver {{R:d}}'", ".command", "invalid format"),
        ("command: 'solver {{R * 2}}'", ".command", "no arithmetic"),
        ("command: [solver, {{R}}]", ".command[1]", "Put quotes"),
        ("command: x, timeout: 0", ".timeout", "greater than 0"),
        ("command: x, files: [mesh]", ".files[0]", "there is no file"),
        ("command: x, templates: [bad.inp]", ".templates[0]", "in bad.inp, line 2: '{{Q}}'"),
        ("command: x, expression: R", ".expression", "add the `outputs`"),
        ("command: x, outputs: {u: {pattern: (.)}, v: {pattern: (.)}}", ".outputs", "`expression`"),
        ("command: x, outputs: {u: {pattern: (.)}}, expression: R", ".expression", "uses none"),
        ("command: x, outputs: {R: {pattern: (.)}}", ".outputs.R", "taken by an input"),
        ("command: x, outputs: {u: {pattern: tip}}", ".outputs.u.pattern", "round brackets"),
        ("command: x, outputs: {u: {pattern: (}}", ".outputs.u.pattern", "regular expression"),
        ("command: x, outputs: {u: {file: ../a, pattern: (.)}}", ".outputs.u.file", "inside"),
    ],
)
def test_a_wrong_limit_state(refusal, tmp_path, model, key, remedy):
    (tmp_path / "bad.inp").write_text("{{R}}\n{{Q}}\n")
    message = refusal(f"{INPUTS}limit_state: {{{model}}}")
    assert f"study.yaml, line 4: limit_state{key}: " in message
    assert remedy in message


@pytest.mark.parametrize("model", ["command: solver", "external: true"])
def test_noise_on_an_expensive_model_must_be_explicit(refusal, model):
    study = f"{INPUTS}limit_state: {{{model}}}\n"
    assert "line 5: noise.alpha: " in refusal(study + "noise: {alpha: 0.05}")
    assert "`add: false` if" in refusal(study + "noise: {sigma: 1}")


@pytest.mark.parametrize("name", ["g", "id", "iteration", "status", "seed", "pi", "π", "study_dir"])
def test_a_reserved_name(refusal, name):
    message = refusal(STUDY.replace("  S:", f"  {name}:"))
    assert f"line 3: inputs.{name}: the name '{name}' is taken by" in message


@pytest.mark.parametrize("name", ["wind speed", "1x", "x-1", "x²", "[red]"])
def test_a_name_that_no_expression_can_hold(refusal, name):
    assert "cannot be a name" in refusal(STUDY.replace("  S:", f"  '{name}':"))


def test_a_study_needs_a_model_and_a_random_input(refusal):
    assert "limit_state: this key is missing" in refusal(INPUTS)
    constant = "inputs: {c: {distribution: constant, value: 1}}\nlimit_state: {expression: c}"
    assert "at least one input must be random" in refusal(constant)
    assert "`noisyrel init`" in refusal("# nothing\n")


def test_data_rows_count_towards_the_limits(refusal, tmp_path):
    (tmp_path / "runs.csv").write_text("R,S,g\n5,2,3\n4,2,2\n4,3,failed\n")
    assert "the data has 2 usable" in refusal(STUDY + "data: runs.csv")
    assert "data 3 + budget 19,998" in refusal(STUDY + "data: runs.csv\nbudget: 19998")
