"""A question about the design. It holds nothing of the runs or of their surrogates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from noisyrel.formats.expressions.expression import parse_expression
from noisyrel.inputs.given import GivenInputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.criteria import PERIOD, Criteria, Gate
from noisyrel.study.schema import Study
from noisyrel.study.settings import Target


@dataclass(frozen=True)
class Life:
    """The system fails if it does in any of the periods after those that it has `survived`."""

    periods: int
    survived: int
    changing: frozenset[str]  # the inputs that differ from one period to another


@dataclass(frozen=True, eq=False)
class Problem:
    """How likely is it, under these `inputs`, that the system of these `criteria` fails?

    A what-if, a point of a fragility curve, one criterion, Pf with noise and a candidate design
    are each another problem.
    """

    inputs: JointInputs
    # In the outputs that are learned. Where that is g as one number, `unfolded` has the study's.
    criteria: Criteria
    unfolded: Criteria | None = None
    # Whether the noise is real scatter, which counts in Pf. None if the study does not say.
    physical: bool | None = False
    # Whether a benchmark adds its noise to g, so that the noise is in no output.
    noise_is_on_g: bool = False
    # The paper states Pf of the posterior mean. Otherwise the paths correct it.
    pf_of_mean: bool = False
    target: Target | None = None
    # Whether the target is checked after every batch, and the chance of a wrong `met` allowed.
    sequential: bool = False
    risk: float = 0.025
    life: Life | None = None
    # The one criterion that is asked about, where the others still decide what was survived.
    event: str | None = None

    @classmethod
    def of(cls, study: Study, inputs: JointInputs, learns_g: bool) -> Problem:
        criteria, noise = study.parse_criteria(), study.noise
        is_stated = noise is not None and (noise.physical is not None or noise.is_added)
        if learns_g and study.observes_outputs:
            raise study.invalid(
                "observed", "uses outputs, but some runs gave only g. Remove those."
            )
        changing = frozenset(study.changing_names)
        life = Life(study.time.periods, study.survived, changing) if study.time else None
        return cls(
            inputs,
            criteria.folded() if learns_g else criteria,
            unfolded=criteria if learns_g else None,
            physical=study.counts_scatter if is_stated else None,
            noise_is_on_g=study.adds_noise_to_g,
            pf_of_mean=study.method == "paper",
            target=study.target,
            sequential=bool(study.stop and study.stop.decided),
            # The design that `optimize` chooses with its default confidence, 95%, is then `met`.
            risk=0.05 if study.optimize else cls.risk,
            life=life,
        )

    @property
    def criterion_names(self) -> list[str]:
        """In the study's order, and then `no_result` if that counts as failure."""
        added = [NO_RESULT] if self.criteria.binary_outputs.no_result else []
        return [*self.criteria.formulas, *added]

    @property
    def judges_each(self) -> bool:
        """Whether the target is for each of several criteria."""
        of_each = self.target is not None and self.target.of == "each"
        return of_each and len(self.criterion_names) > 1

    @property
    def judges_periods(self) -> bool:
        """Whether the target is for the hazard in each period."""
        return self.target is not None and self.target.per == "period"

    @property
    def is_conditional(self) -> bool:
        return bool(self.criteria.observed or (self.life and self.life.survived))

    @cached_property
    def prior(self) -> Problem:
        """As if nothing had been observed."""
        life = self.life and replace(self.life, survived=0)
        return replace(self, criteria=replace(self.criteria, observed={}), life=life)

    def in_period(self, t: int) -> Problem:
        """That the system fails in this period, whatever happens in the others."""
        inputs = GivenInputs(self.inputs, PERIOD, t)
        return replace(self, inputs=inputs, life=None, physical=bool(self.physical))

    def fails_with(self, name: str) -> bool:
        """Whether the system fails whenever this criterion of the study does."""
        criteria = self.criteria if name in self.criteria.formulas else self.unfolded
        if criteria is None or name not in criteria.formulas:
            return name == NO_RESULT
        place = list(criteria.formulas).index(name)
        return criteria.system.replaced({place: place}) is not None

    @property
    def folded_criteria(self) -> list[str]:
        """Those that the target is for, and that cannot be told apart because only g is learned."""
        names = list(self.unfolded.formulas) if self.unfolded else []
        return names if self.target and self.target.of == "each" and len(names) > 1 else []

    def only(self, name: str) -> Problem:
        """That this one criterion fails. What holds for the study as a whole is not asked again."""
        if self.life or self.is_conditional:
            return replace(self, event=name, physical=bool(self.physical))
        if name in self.criteria.formulas:
            formula, unfolded = self.criteria.formulas[name], self.unfolded
            outputs = tuple(each for each in self.criteria.outputs if each in formula.names)
        else:
            formula, unfolded, outputs = parse_expression(name, [name]), None, (name,)
        criteria = Criteria(outputs, {name: formula}, Gate(1, (0,)))
        return replace(self, criteria=criteria, unfolded=unfolded, physical=bool(self.physical))
