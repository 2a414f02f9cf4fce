"""The report on one run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.inputs.descriptions import copula_notes, dependent_pairs, input_notes
from noisyrel.questions.fragility_curve import FIT_TOLERANCE, Curve
from noisyrel.report import result_reading as reading
from noisyrel.report.cases import case_rows, case_warnings
from noisyrel.report.causes import criteria_plots, failed_evaluations_plot, importance_plot
from noisyrel.report.convergence import convergence, convergence_plots, questions
from noisyrel.report.curve_plots import curve_plots
from noisyrel.report.design_plots import partial_factor_plots, sensitivity_plots
from noisyrel.report.fit import boundary_checks, boundary_plots, fit_plots, leading_fits
from noisyrel.report.fragility_plot import fragility_plot
from noisyrel.report.input_plots import fitted_tail_plots
from noisyrel.report.lifetime_plots import lifetime_plots
from noisyrel.report.limit_state_plots import limit_state_plots
from noisyrel.report.numbers import quantity
from noisyrel.report.optimum import at_optimum, search_convergence, search_plots, varied_inputs
from noisyrel.report.page import write_page
from noisyrel.report.plot_style import house_style
from noisyrel.report.reported_run import Run, points_table
from noisyrel.report.runs_table import runs_table
from noisyrel.report.scatter_plots import scatter_plots
from noisyrel.report.slices import failing_at, ways_to_fail
from noisyrel.report.summary import checks_banner, findings, target_banner
from noisyrel.result_fields import AnswerFields
from noisyrel.study.dump import dump_study
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.limit_state import LimitState


def report_run(
    run: Run,
    folder: Path,
    curves: Sequence[Curve] = (),
    answers: Mapping[str, AnswerFields] | None = None,
) -> Path:
    """Write report.html and its figures into `folder`, and return the page's path.

    `curves` are the fragility curves to show, and `answers` the what-if cases by their KEY=VALUE.
    """
    result, fits, ways = run.result, leading_fits(run), ways_to_fail(run)
    failed = [each for each in run.evaluations if each.g is None]
    boundaries, collapses = boundary_checks(run), sum(map(run.collapsed, failed))
    points = points_table(run, [region["point"] for region in result["failure_regions"]])
    failing = failing_at(ways, run.inputs.to_standard(points)) if ways and len(points) else []
    optimum, unread = result["optimum"], run.unread_names
    with house_style():
        figures = {
            "lifetime": lifetime_plots(result),
            "criteria": criteria_plots(result),
            "convergence": search_plots(run, optimum) if optimum else convergence_plots(run),
            "fit": fit_plots(fits),
            "boundaries": boundary_plots(boundaries),
            "scatter": scatter_plots(run, fits),
            "limit_state": limit_state_plots(at_optimum(run), ways, failing),
            "curves": curve_plots(run),
            "fitted": fitted_tail_plots(run),
            "importance": [importance_plot(run)] if len(result["importance"]) > 1 else [],
            "sensitivity": sensitivity_plots(run),
            "factors": partial_factor_plots(run),
            "fragility": [
                replace(fragility_plot(curve), name=f"fragility-{number}")
                for number, curve in enumerate(curves, start=1)
            ],
            "failed": [failed_evaluations_plot(run)] if failed else [],
        }
    inputs, cases = _input_rows(run), case_rows(result, answers or {})
    is_stated, noise_counts = (
        reading.noise_is_stated(run.study.noise),
        reading.noise_changes_pf(result),
    )
    low, high = result["pf_interval"]
    return write_page(
        folder,
        "single.html",
        figures,
        study=run.study,
        description=run.study.description,
        study_text=dump_study(run.study),
        result=result,
        beta_interval=[-ndtri(end) if 0 < end < 1 else None for end in (high, low)],
        has_noise=run.has_noise,
        noise_is_stated=is_stated,
        other_pf=reading.other_pf(result) if noise_counts else None,
        checks=checks_banner(result, is_stated, run.has_noise),
        target=target_banner(result),
        cases=cases,
        case_warnings=case_warnings(cases),
        varied=varied_inputs(run),
        convergence=search_convergence(run, optimum)
        if optimum
        else convergence(result, run.history, int((run.g <= 0).sum()) + collapses, unread),
        kind_of_noise=reading.kind_of_noise(result["physical"], is_stated) * noise_counts,
        findings=findings(result, run.has_noise),
        criteria=reading.ranked_criteria(result),
        withholding=reading.criterion_warnings(result, withholding=True),
        criterion_warnings=reading.criterion_warnings(result, withholding=False),
        unread=unread,
        periods=reading.some_periods(result),
        outputs=reading.ranked_outputs(result),
        edits=[run.history[rows[0]]["evaluations"] for rows in questions(run)[1:]],
        curves=curves,
        fit_tolerance=FIT_TOLERANCE,
        fits=fits,
        boundaries=boundaries,
        collapses=collapses,
        failing=failing,
        # Otherwise a region's β is the one that its Pf corresponds to.
        beta_is_distance=not (
            run.study.time or run.study.observed or run.inputs.dependence.ordered
        ),
        formulas=_formulas(run.study.limit_state),
        g_as_given=reading.has_warning(result, "g_taken_as_given"),
        runs=runs_table(run, {name: row.get("digits", 4) for name, row in inputs.items()}),
        failed=failed,
        statuses=Counter(each.status for each in failed).most_common(),
        inputs=inputs,
        copulas=copula_notes(run.inputs),
        dependent=bool(dependent_pairs(run.inputs)),
        correlations=_correlated_pairs(run),
    )


def _formulas(model: LimitState) -> list[tuple[str, str]]:
    outputs = [(name, text) for name, text in model.outputs.items() if isinstance(text, str)]
    g = [("g", model.expression)] if model.expression not in (None, "g") else []
    return [*outputs, *model.let.items(), *model.criteria.items(), *g]


def _input_rows(run: Run) -> dict[str, dict[str, Any]]:
    marginals = dict(zip(run.study.random_names, run.inputs.marginals, strict=True))
    regions = run.result["failure_regions"]
    rows, notes = {}, input_notes(run.inputs)
    for name, spec in run.study.inputs.items():
        row: dict[str, Any] = {"spec": spec, "parameters": _parameters(spec, notes.get(name, []))}
        if (marginal := marginals.get(name)) is not None:
            low, median, high = marginal.from_normal(ndtri([0.01, 0.5, 0.99]))
            row |= {"mean": marginal.mean, "std": marginal.std, "median": median}
            row |= {"low": low, "high": high}
            # A dimension of 1000.00 ± 0.01 needs more digits than a load of 5 ± 1.
            size = max(abs(median) / marginal.spread, 1)
            row["digits"] = int(np.clip(np.log10(size) + 3, 4, 12))
            # A design point's input that has no effect differs from its median by rounding error.
            row["decimals"] = 9 - int(np.log10(marginal.spread))
            if regions:
                row["fractile"] = float(ndtr(marginal.to_normal([regions[0]["point"][name]])[0]))
        rows[name] = row
    return rows


def _parameters(spec: InputSpec, notes: list[str]) -> str:
    given = {} if spec.fit else spec.parameters
    text = ", ".join(f"{key}\u00a0{_parameter(value)}" for key, value in given.items())
    ends = zip(("below", "above"), spec.truncate or (None, None), strict=True)
    cuts = " and ".join(f"{side} {_parameter(end)}" for side, end in ends if end is not None)
    return "; ".join(filter(None, [text, cuts and f"cut {cuts}", *notes]))


def _parameter(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_parameter, value))}]"
    return value if isinstance(value, str) else quantity(value, 8)


def _correlated_pairs(run: Run) -> list[tuple[str, str, float]]:
    """The strongest first."""
    names, matrix = run.study.random_names, run.inputs.correlation
    pairs = [(names[i], names[j], matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))
