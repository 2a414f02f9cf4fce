"""Filling a template, and writing the page with its figures beside it."""

import base64
import re
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from noisyrel.errors import InvalidInputError
from noisyrel.report import numbers, result_reading
from noisyrel.report.plot_style import Picture
from noisyrel.storage.atomic_files import replace_file

PAGE = "report.html"
FILTERS: list[Callable[..., Any]] = [
    *(numbers.counted, numbers.described, numbers.fractile, numbers.index, numbers.listed),
    *(numbers.percent, numbers.probability, numbers.quantity),
    *(result_reading.disqualifying, result_reading.first_names, result_reading.why_not_computed),
    result_reading.provisos,
]


def write_page(
    folder: Path, template: str, figures: dict[str, list[Picture]], **context: Any
) -> Path:
    """Write report.html from the template and its sections' figures, and return its path."""
    written = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    context |= {"figures": figures, "written": written, "version": version("noisyrel")}
    html = _environment().get_template(template).render(context)
    files: dict[str, bytes] = {}
    for section in figures.values():
        for picture in section:
            files |= {f"{picture.name}.png": picture.png, f"{picture.name}.svg": picture.svg}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        outdated = _files_of_earlier_page(folder) - set(files)
        for name, content in (files | {PAGE: html.encode(errors="replace")}).items():
            replace_file(folder / name, content)
        for name in outdated:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InvalidInputError(
            f"cannot write the report into {folder}: {error.strerror}. Choose a folder with --out."
        ) from None
    return folder / PAGE


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("noisyrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in FILTERS}
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def _files_of_earlier_page(folder: Path) -> set[str]:
    """So that a figure which the new page no longer has is not taken for a current one."""
    if not (folder / PAGE).is_file():
        return set()
    page = (folder / PAGE).read_text(encoding="utf-8", errors="replace")
    names = re.findall(r'<figure data-noisyrel="([a-z0-9-]+)">', page)
    return {f"{name}.{suffix}" for name in names for suffix in ("png", "svg")}
