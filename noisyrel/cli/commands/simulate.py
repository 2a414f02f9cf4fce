"""`noisyrel simulate`: Pf straight from a cheap model."""

from noisyrel.cli import options
from noisyrel.cli.display import sampling
from noisyrel.cli.display.numbers import probability


def simulate(
    study_file: options.StudyArgument,
    cov: sampling.CovOption = None,
    samples: sampling.SamplesOption = sampling.DEFAULT_SAMPLES,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Get Pf by sampling a cheap model directly, with and without the added noise.

    Needs an expression, or a Python function that can be called a million times.
    """
    from noisyrel.models.added_noise import added_noise_std
    from noisyrel.study.load import load_study

    sampling.check_fraction("--cov", cov)
    study = load_study(study_file, options.overrides_from(settings, seed))
    with sampling.model_running(f"Sampling {study.name}", quiet):
        noise_std = added_noise_std(study)
        result = sampling.simulation_result(study, noise_std, cov, samples)
    reference = None if study.reference is None else study.reference.pf
    if as_json:
        context = {"added_noise_std": noise_std, "reference_pf": reference, "seed": study.seed}
        options.print_json({"name": study.name, **result, **context})
    else:
        rows = [
            ("Study", study.name),
            ("Pf", sampling.probability_text(result["pf"], result["cov"])),
        ]
        if result["beta"] is not None:
            rows.append(("β", f"{result['beta']:.3f}"))
        if noise_std is not None:
            noisy = sampling.probability_text(result["pf_noisy"], result["cov_noisy"])
            rows.append(("Noisy Pf", f"{noisy}, with added noise of σ = {noise_std:.4g}"))
        if reference is not None:
            rows.append(("Reference Pf", probability(reference)))
        sampling.print_columns([*rows, ("Model runs", f"{result['evaluations']:,}")])
    options.print_warnings(result["warnings"])
