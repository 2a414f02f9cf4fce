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
    from noisyrel.models.added_noise import added_levels, added_noise_std
    from noisyrel.reliability.sampled_pf import reliability_index
    from noisyrel.study.load import load_study

    sampling.check_fraction("--cov", cov)
    study = load_study(study_file, options.overrides_from(settings, seed))
    with sampling.model_running(f"Sampling {study.name}", quiet):
        noise = added_levels(study, noise_std := added_noise_std(study))
        result = sampling.simulation_result(study, noise, cov, samples, each_criterion=True)
    if study.counts_scatter and noise is not None:
        counted = {"pf": result["pf_noisy"], "cov": result["cov_noisy"]}
        result |= counted | {
            "beta": reliability_index(counted["pf"]),
            "pf_noise_free": result["pf"],
        }
        result["pf_upper_bound"] = result["pf_noisy_upper_bound"]
    reference = None if study.reference is None else study.reference.pf
    if as_json:
        context: dict[str, object] = {"added_noise_std": noise_std, "reference_pf": reference}
        context |= {"added_output_stds": noise} if isinstance(noise, dict) else {}
        options.print_json({"name": study.name, **result, **context, "seed": study.seed})
    else:
        rows = [
            ("Study", study.name),
            ("Pf", sampling.probability_text(result["pf"], result["cov"])),
        ]
        if result["beta"] is not None:
            rows.append(("β", f"{result['beta']:.3f}"))
        for name, each in result.get("criteria", {}).items():
            rows.append((f"Pf of {name}", sampling.probability_text(each["pf"], each["cov"])))
        if noise is not None:
            noisy = sampling.probability_text(result["pf_noisy"], result["cov_noisy"])
            levels = sampling.noise_levels_text(noise)
            rows.append(("Noisy Pf", f"{noisy}, with added noise of σ = {levels}"))
        if "pf_noise_free" in result:
            rows.append(("Noise-free Pf", probability(result["pf_noise_free"])))
        if reference is not None:
            rows.append(("Reference Pf", probability(reference)))
        sampling.print_columns([*rows, ("Model runs", f"{result['evaluations']:,}")])
    options.print_warnings(result["warnings"])
