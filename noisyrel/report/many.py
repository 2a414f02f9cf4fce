"""The report on many runs."""

from collections.abc import Sequence
from pathlib import Path

from noisyrel.report.box_plots import comparison_plot, convergence_box_plots
from noisyrel.report.page import write_page
from noisyrel.report.plot_style import Picture, house_style
from noisyrel.report.result_reading import has_warning, kind_of_noise
from noisyrel.report.setting_runs import Replications


def report_many(settings: Sequence[Replications], title: str, folder: Path) -> Path:
    """Write report.html and its figures into `folder`, and return the page's path."""
    by_study: dict[str, list[Replications]] = {}
    for setting in settings:
        if setting.results:
            by_study.setdefault(setting.statistics["name"], []).append(setting)
    comparisons: list[Picture] = []
    box_plots: list[Picture] = []
    with house_style():
        for group in by_study.values():
            box_plots += convergence_box_plots(group, first_number=len(box_plots) + 1)
            if len(group) > 1:
                comparisons.append(comparison_plot(group, len(comparisons) + 1))
    results = [result for setting in settings for result in setting.results]
    return write_page(
        folder,
        "many.html",
        {"comparison": comparisons, "convergence": box_plots},
        heading=title,
        settings=settings,
        studies=list(by_study.values()),
        results=results,
        undecided=sum(has_warning(result, "physical_not_stated") for result in results),
        kinds_of_noise={
            kind: kind_of_noise(kind)
            for kind in sorted({s.physical for s in settings if s.results})
        },
        unfinished=[run for setting in settings for run in setting.statistics["unfinished"]],
        versions=list({str(each["versions"]): each["versions"] for each in results}.values()),
    )
