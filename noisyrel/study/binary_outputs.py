"""The parts of a limit state that say only whether the design held: `binary` and `no_result`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from noisyrel.formats.expressions.expression import Expression
from noisyrel.study.fields import describe, to_flag, to_text

# The criterion that `no_result` adds, and the output behind it.
NO_RESULT = "no_result"
EVERY_KIND = "failure"
# The statuses of a model that noisyrel runs, and that of a table's row which names none.
KINDS = ("crashed", "timeout", "nan", "no_output", "failed")
# The status of a run whose arrays do not fit the study, which says nothing about the design.
BAD_ARRAY = "bad_array"
# A status with one of these words is the fault of the machine or the rig, whatever the study says.
OUTAGE_WORDS = ("outage", "licence", "license", "cancel", "node_fail", "preempt")
NOT_YET = ("pending", "todo", "running", "waiting")
# sysexits.h's EX_TEMPFAIL: a wrapper's way to say that the run could not be made just now.
OUTAGE_EXIT_STATUS = 75


def is_outage(status: str) -> bool:
    return status in NOT_YET or any(word in status for word in OUTAGE_WORDS)


@dataclass(frozen=True)
class BinaryOutputs:
    """Of the `binary` outputs only the sign is known. With `only_g`, that holds for all of g."""

    binary: tuple[str, ...] = ()
    only_g: bool = False
    no_result: tuple[str, ...] = ()

    @property
    def has_binary(self) -> bool:
        return self.only_g or bool(self.binary)

    @property
    def learned(self) -> tuple[str, ...]:
        """The outputs that have a boundary for a surrogate."""
        return (*self.binary, NO_RESULT) if self.no_result else self.binary

    def counts(self, status: str) -> bool:
        """Whether a run that ended so is a failed design."""
        listed = EVERY_KIND in self.no_result or status in self.no_result
        return listed and status not in ("ok", BAD_ARRAY) and not is_outage(status)

    def folded(self) -> BinaryOutputs:
        """Where g is learned in place of the outputs. One binary part makes all of it jump."""
        return BinaryOutputs(("g",) if self.has_binary else (), no_result=self.no_result)


def is_bare(output: str, formulas: Mapping[str, Expression]) -> bool:
    """Whether the criteria use this output, and only as it stands."""
    using = [formula for formula in formulas.values() if output in formula.names]
    return bool(using) and all([step.text for step in f.steps] == [output] for f in using)


def _to_binary(value: Any) -> bool | tuple[str, ...] | None:
    if isinstance(value, list | tuple):
        return tuple(dict.fromkeys(map(to_text, value))) or None
    try:
        return (value is not None and to_flag(value)) or None
    except ValueError:
        raise ValueError(
            f"expected true, or outputs in brackets such as [held], found {describe(value)}."
        ) from None


def _to_kinds(value: Any) -> str | tuple[str, ...] | None:
    if isinstance(value, list | tuple):
        kinds = tuple(sorted({to_text(kind).strip().lower() for kind in value}))
        return EVERY_KIND if EVERY_KIND in kinds else kinds or None
    word = value.strip().lower() if isinstance(value, str) else None
    if value is None or word == EVERY_KIND:
        return word
    # `failed` alone is far more likely to be a slip for `failure` than to mean that one status.
    if word in KINDS and word != "failed":
        return (word,)
    raise ValueError(
        f"expected `{EVERY_KIND}`, or kinds in brackets such as [crashed, timeout], found "
        f"{describe(value)}. Without this key, a run without a result is left out."
    )


Binary = Annotated[bool | tuple[str, ...] | None, BeforeValidator(_to_binary)]
NoResult = Annotated[str | tuple[str, ...] | None, BeforeValidator(_to_kinds)]
