"""Where a command writes one of its outputs."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, ClassVar

from pydantic import AfterValidator

from noisyrel.study.fields import Section, Text


def _check_pattern(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(
            f"not a valid regular expression: {error}. Put a backslash before a literal ( [ * or +."
        ) from None
    if groups == 0:
        raise ValueError(r"put round brackets around the number to read, as in 'tip\s+(\S+)'.")
    if "\b" in pattern:
        raise ValueError(r"double quotes turn \b into a backspace. Use 'single quotes'.")
    return pattern


def _check_inside(name: str) -> str:
    # A file outside the attempt's own folder could be an older attempt's.
    if not name.strip() or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
        raise ValueError("name a file inside the folder where the command runs, such as out.dat.")
    return name


class OutputSpec(Section):
    """A number that the command writes."""

    example = r"{file: beam.dat, pattern: 'tip\s+(\S+)'}"
    advice: ClassVar[Mapping[str, str]] = {"regex": "Did you mean 'pattern'?"}

    file: Annotated[Text, AfterValidator(_check_inside)] | None = None
    """The file to search, in the folder where the command ran. Default: standard output."""
    pattern: Annotated[Text, AfterValidator(_check_pattern)]
    """A regular expression. The number is the first group of its last match."""
