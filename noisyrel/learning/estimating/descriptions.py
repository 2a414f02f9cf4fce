"""Each output's surrogate and noise, as result.json tells of them."""

from typing import Any

import numpy as np

from noisyrel.learning.estimating.interval import Z_95
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.noise.shape import OF_LEVEL
from noisyrel.system.output_runs import OutputRuns
from noisyrel.system.system_fit import SystemFit


def describe_outputs(fit: SystemFit) -> dict[str, dict[str, Any]]:
    """An output that was too remote to fit, or that too few runs gave, has nulls; a binary one
    has no noise level."""
    described = {}
    for name in fit.surrogate.criteria.outputs:
        runs = fit.runs.get(name)
        fields: dict[str, Any] = dict.fromkeys(("noise_std", "noise_model", "surrogate", "fit"))
        if runs is not None and name in fit.surrogate.outputs:
            own = fit.fits[name]
            fields = {
                "noise_std": own.surrogate.noise_std,
                "noise_model": _describe_noise(own, runs),
                "surrogate": _describe_surrogate(own),
                "fit": _describe_fit(own, runs),
            }
            if own.surrogate.is_boundary:
                fields |= {"noise_std": None, "fit": None}
                fields["noise_model"]["std_range"] = [0.0, 0.0]
                fields["surrogate"]["output_transform"] = "probit"
        described[name] = fields
    return described


def _describe_surrogate(fit: Fit) -> dict[str, Any]:
    surrogate, posterior = fit.surrogate, fit.surrogate.posterior
    inputs, values, family = surrogate.space.inputs, posterior.values, posterior.family
    names = [inputs.names[index] for index in inputs.random]
    return {
        "space": surrogate.space.name,
        "kernel": family.kernel,
        "trend": "quadratic" if family.quadratic else "linear" if family.trend else "zero",
        "output_transform": "asinh" if family.warp else "none",
        "length_scales": dict(zip(names, values.lengths[: len(names)].tolist(), strict=True)),
        "directions": [
            {"length_scale": length, "weights": dict(zip(names, weights, strict=True))}
            for length, weights in zip(
                values.lengths[len(names) :].tolist(), values.directions.tolist(), strict=True
            )
        ],
        "noise_ratio": values.noise_ratio,
    }


def _describe_noise(fit: Fit, runs: OutputRuns) -> dict[str, Any]:
    shape, tails = fit.noise.shape, fit.noise.tails
    return {
        "varies_with": ({"constant": None} | dict.fromkeys(OF_LEVEL, "output")).get(
            shape.form, "inputs"
        ),
        "std_range": (fit.surrogate.noise_std * np.exp(np.array(shape.log_range) / 2)).tolist(),
        "tails": tails.kind,
        "outliers": runs.ids[tails.outliers].tolist(),
    }


def _describe_fit(fit: Fit, runs: OutputRuns) -> dict[str, Any]:
    """By leave-one-out, outliers aside."""
    ordinary = ~fit.noise.tails.outliers
    errors = np.clip(runs.y - fit.leave_one_out[0], -1e150, 1e150)[ordinary]
    return {
        "runs": len(runs.y),
        "rms_error": float(np.sqrt(np.mean(errors**2))),
        "coverage": float(np.mean(np.abs(fit.scores[ordinary]) <= Z_95)),
    }
