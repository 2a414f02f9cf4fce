"""An output keeps one form in all runs, or its values could not be compared between them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from noisyrel.curve import Curve, Output
from noisyrel.models.outcome import Outcome, outcome_of_outputs
from noisyrel.records import Evaluation
from noisyrel.study.binary_outputs import BAD_ARRAY
from noisyrel.study.criteria import Criteria


class OutputForms:
    """The first run that gives an output sets its form."""

    def __init__(self, evaluations: Iterable[Evaluation]) -> None:
        self._first: dict[str, Output] = {}
        for run in evaluations:
            self.add(run.outputs)

    def add(self, outputs: dict[str, Output]) -> None:
        self._first = outputs | self._first

    def faults(self, outputs: Mapping[str, Output]) -> dict[str, str]:
        """For each output that differs from the earlier runs, how it does."""
        faults = {}
        for name, value in outputs.items():
            if (form := _form(value)) != (first := _form(self._first.get(name, value))):
                faults[name] = (
                    f"the output {name} is {form}, but was {first} in the first run that gave it. "
                    "Make it the same in every run. Arrays may differ in length only if each has "
                    "a coordinate: `along` for a command, or noisyrel.Curve(values, coordinate) "
                    "in Python"
                )
        return faults

    def admitted(self, outcome: Outcome, criteria: Criteria, x: Mapping[str, float]) -> Outcome:
        """The outcome, in which any output of another form counts as unusable."""
        if faults := self.faults(outcome.outputs):
            kept = {name: value for name, value in outcome.outputs.items() if name not in faults}
            unusable = outcome.unusable | {name: outcome.outputs[name] for name in faults}
            if faults.keys() & criteria.needed_outputs:
                why = {name: Outcome(None, BAD_ARRAY, text) for name, text in faults.items()}
                outcome = replace(outcome_of_outputs(criteria, x, kept, why), x=outcome.x)
            outcome = replace(outcome, outputs=kept, unusable=unusable)
        self.add(outcome.outputs)
        return outcome


def _form(value: Output) -> str:
    if not isinstance(value, Curve):
        return "one number"
    if value.coordinate is None:
        return f"an array of {value.size:,} values"
    return "an array with a coordinate"
