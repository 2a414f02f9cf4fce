"""A validated, immutable study, and the rules that tie its sections together."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    model_validator,
)

from noisyrel.errors import InvalidInputError
from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.expressions.functions import CONSTANTS
from noisyrel.formats.limits import MAX_INPUTS
from noisyrel.formats.text import as_parameter
from noisyrel.formats.typed_numbers import read_number
from noisyrel.formats.yaml.source import KeyFault, KeyPath, Source
from noisyrel.study.criteria import PERIOD, Criteria
from noisyrel.study.fields import (
    Flag,
    Integer,
    Section,
    Text,
    check_names,
    filled_in_later,
    one_of,
    to_text,
)
from noisyrel.study.function_parameters import function_parameters
from noisyrel.study.inputs.copula_blocks import copula_blocks
from noisyrel.study.inputs.copula_spec import Copulas
from noisyrel.study.inputs.formulas import Formulas
from noisyrel.study.inputs.input_files import with_files
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.life import Time, changing_names, check_renewed
from noisyrel.study.limit_state import LimitState, ModelSpec
from noisyrel.study.limit_state_checks import check_limit_state
from noisyrel.study.noise_checks import check_levels, check_precision, parse_level
from noisyrel.study.observed import Observations, check_observed, parse_observed
from noisyrel.study.optimize import Optimize
from noisyrel.study.settings import Noise, Reference, Stop, SurrogateSettings, Target

_FEWEST_INITIAL = 10
_RESERVED_NAMES = {
    "g": "the limit state's value",
    **dict.fromkeys(("id", "iteration", "status"), "a column of design.csv"),
    "seed": "the seed that is passed to the model",
    "study_dir": "the placeholder for the study's folder",
    **dict.fromkeys(CONSTANTS, "the constant π"),
}


def _check_input_names(inputs: Any) -> Any:
    if isinstance(inputs, Mapping):
        if len(inputs) > MAX_INPUTS:
            raise ValueError(
                f"{len(inputs):,} inputs are more than the limit of {MAX_INPUTS:,}. "
                "Move those that matter least into the model."
            )
        check_names([str(name) for name in inputs], _RESERVED_NAMES)
        for name, spec in inputs.items():
            if isinstance(spec, str) and read_number(spec, ".") is not None:
                raise KeyFault(
                    f"for a fixed input, write `{{distribution: constant, value: {spec}}}`.", name
                )
    return inputs


def _check_name(name: str) -> str:
    if not name.strip(". ") or len(name) > 200 or any(char < " " for char in name):
        raise ValueError("give a name of one line and up to 200 characters, such as beam-1.")
    return name


def _to_path(value: Any) -> Path:
    if not (text := to_text(value).strip()):
        raise ValueError("is empty. Give a path, or remove the key.")
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


FilePath = Annotated[Path, BeforeValidator(_to_path)]


class Study(Section):
    """A reliability problem and the settings of its analysis."""

    example = "inputs: ...` and `limit_state: ..."
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("variables", "marginals"), "Did you mean 'inputs'?"),
        **dict.fromkeys(("model", "g"), "Did you mean 'limit_state'?"),
        **dict.fromkeys(("batch", "batch_size"), "Did you mean 'K'?"),
        **dict.fromkeys(("alpha", "sigma"), "It belongs under `noise`."),
        **dict.fromkeys(LimitState.model_fields, "It belongs under `limit_state`: indent it."),
        "async": "Did you mean 'asynchronous'?",
        "correlation": "It belongs under `copula`.",
        **dict.fromkeys(("tolerance", "decided"), "It belongs under `stop`."),
        "beta": "It belongs under `target`.",
        **dict.fromkeys(Optimize.model_fields, "It belongs under `optimize`."),
        "noise_ratio": "It belongs under `surrogate`.",
    }

    name: Annotated[Text, AfterValidator(_check_name)] = Field(
        default_factory=filled_in_later("study")
    )
    """Names the folder of the runs. Default: the study file's stem."""
    description: Text | None = None
    """Free text, such as the project, the client and the scope. It heads the report."""
    folder: FilePath = Field(default_factory=Path)
    """The folder that the study's paths are relative to. Default: the study file's own."""
    inputs: Annotated[dict[str, InputSpec], BeforeValidator(_check_input_names)]
    """The model's inputs, by name."""
    copula: Copulas = None
    """The dependence between the inputs: a block, or a list of them. Default: none."""
    limit_state: LimitState = Field(default_factory=lambda: LimitState(external=True))
    """The model g, which fails where g <= 0. It may be left out when `data` is analysed alone."""
    time: Time | None = None
    """A service life, in each period of which the criteria are checked. Default: none."""
    observed: Observations = None
    """What is known of the real structure. Every probability is then conditional on it."""
    noise: Noise | None = None
    """Default: outputs are taken as they come, and their noise level is learned."""
    data: FilePath | None = None
    """A table of earlier evaluations, with a column per input, and per output or for g."""
    initial: Integer = Field(default_factory=filled_in_later(0), ge=0)
    """The size of the first design. Default: max(10, 2 × learned inputs), or 0 with `data`."""
    K: Integer = Field(default=1, ge=1)
    """Points added per iteration."""
    asynchronous: Flag = False
    """Give a worker its next point as soon as it is free, with up to K points under way."""
    budget: Integer = Field(default=200, ge=0)
    """Points added after the first design."""
    method: Annotated[Literal["auto", "paper"], one_of("auto", "paper")] = "auto"
    """`paper` is the published method as it stands; `auto` is our refinement of it."""
    learning_function: (
        Annotated[Literal["un", "u", "eff", "variance"], one_of("un", "u", "eff", "variance")]
        | None
    ) = None
    """How the next points are chosen. Default: the method's own way."""
    surrogate: SurrogateSettings = Field(default_factory=SurrogateSettings)
    """Settings of the Gaussian process."""
    target: Target | None = None
    """How safe the design must be. Default: the result gives no verdict."""
    optimize: Optimize | None = None
    """Look for the cheapest design that meets the `target`. Default: analyse the stated one."""
    stop: Stop | None = None
    """When to end early. Default: spend the budget."""
    reference: Reference | None = None
    """A known answer, shown in plots and summaries."""
    seed: Integer = Field(default=1, ge=0, lt=2**63)
    """Every random choice follows from it."""

    _source: Source = PrivateAttr(default_factory=Source)

    @field_serializer("inputs", mode="wrap")
    def _stated_inputs(self, inputs: dict[str, InputSpec], dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """`time` adds the period again on reading. A return type would replace the schema."""
        return dump({n: own for n, own in inputs.items() if not (self.time and n == PERIOD)})

    @property
    def path(self) -> Path:
        """The file that the study was read from."""
        return self._source.path

    @property
    def random_names(self) -> list[str]:
        return [name for name, spec in self.inputs.items() if not spec.is_constant]

    @property
    def stated_random_names(self) -> list[str]:
        """Without the period."""
        return [name for name in self.random_names if not (self.time and name == PERIOD)]

    @property
    def fixed_names(self) -> list[str]:
        """The constants that are not varied. Only `precision_names` may differ between runs."""
        varied = self.optimize.vary if self.optimize else ()
        return [k for k, spec in self.inputs.items() if spec.is_constant and k not in varied]

    @property
    def free_names(self) -> list[str]:
        """The inputs that differ from run to run."""
        fixed = set(self.fixed_names)
        return [name for name in self.inputs if name not in fixed]

    @property
    def read_names(self) -> list[str]:
        """The inputs that belong to a run: those that the model reads, and its precision."""
        read = {*self.model.read_names, *self.precision_names}
        return [name for name in self.inputs if name in read]

    @property
    def precision_names(self) -> list[str]:
        """The constants that change only the level of the noise. Each run has its own value."""
        return [name for name, spec in self.inputs.items() if spec.precision]

    def stated_errors(self) -> dict[str, Expression]:
        """The formulas of each run's standard error, by output. A single one is of g."""
        formulas = self.noise.formulas if self.noise and not self.noise.add else {}
        return {name: self.parse_level(text) for name, text in formulas.items()}

    def parse_level(self, level: float | str) -> Expression:
        """An entry of `noise.sigma`, as a formula of inputs and outputs, or else of g."""
        return parse_level(level, self.limit_state, list(self.inputs))

    @property
    def adds_noise_to_g(self) -> bool:
        """Whether a benchmark's noise is added to g, and so is in no output."""
        noise = None if self.runs_no_model else self.noise
        return bool(noise and noise.is_added and not isinstance(noise.sigma, Mapping))

    @property
    def learns_outputs(self) -> bool:
        """Whether each output has a surrogate, rather than g. Runs that gave only g overrule it."""
        model = self.limit_state
        if not model.output_names or self.adds_noise_to_g:
            return False
        if self.parse_criteria().binary_outputs.only_g:
            return False
        is_of_each = self.target is not None and self.target.of == "each"
        return (
            self.method == "auto"
            or (is_of_each and len(model.criteria) > 1)
            or self.observes_outputs
        )

    @property
    def observes_outputs(self) -> bool:
        criteria = self.parse_criteria()
        names = (name for own in criteria.observed.values() for name in own.formula.names)
        return bool(criteria.outputs_in_periods) or not {*self.limit_state.output_names}.isdisjoint(
            names
        )

    @property
    def changing_names(self) -> set[str]:
        """The inputs that differ from one period to another."""
        return changing_names(self.inputs, Formulas(self.inputs).ancestors) if self.time else set()

    @property
    def survived(self) -> int:
        """The last period that is known to have passed without failure."""
        return max((each.survived or 0 for each in self.observed or ()), default=0)

    def learned_names(self, folded: bool) -> list[str]:
        """The dimensions of a surrogate: of an output, or if `folded` of g as one number."""
        used = {*self.read_names, *(self.parse_criteria().needed_names if folded else ())}
        return [name for name in self.free_names if name in used] or self.free_names

    def without_effect(self, read: Iterable[str]) -> list[str]:
        """The inputs that cannot change any criterion, if the model reads only these.

        An input also acts through those whose parameters depend on it.
        """
        formulas, used = Formulas(self.inputs), {*read, *self.parse_criteria().names}
        used = used.union(*(formulas.ancestors.get(name, ()) for name in used))
        used = used.union(*(f.names for name in used for f in formulas.of.get(name, {}).values()))
        return [name for name in self.inputs if name not in used]

    @property
    def runs_no_model(self) -> bool:
        """Whether the `data` is analysed alone."""
        return self.initial + self.budget == 0

    @property
    def model(self) -> ModelSpec:
        constants = tuple(self.fixed_names)
        names, invalid = list(self.inputs), self._source.invalid
        return ModelSpec(self.limit_state, names, self.folder, invalid, constants)

    def parse_criteria(self) -> Criteria:
        model = self.limit_state
        criteria = model.parse_criteria(list(self.inputs))
        if not self.observed:
            return criteria
        names, of_one_period = (
            [*self.inputs, *model.outputs],
            model.outputs if criteria.reads_period else (),
        )
        return replace(
            criteria, observed=parse_observed(self.observed, names, model.let, of_one_period)
        )

    @property
    def counts_scatter(self) -> bool:
        return bool(self.noise and self.noise.physical)

    def invalid(self, key: str | KeyPath, message: str) -> InvalidInputError:
        """The error to raise for a key such as "noise.alpha"; it names the file and the line."""
        return self._source.invalid(key, message)

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if not self.random_names:
            raise KeyFault(
                f"at least one input must be random, such as `x: {InputSpec.example}`.", "inputs"
            )
        self._fill_in_defaults()
        if self.time:
            self._fill_in("inputs", self.time.with_period(self.inputs))
            self._fill_in("limit_state", self.limit_state.model_copy())
            self.limit_state._periods = self.time.periods
        check_limit_state(self.limit_state, list(self.inputs), has_data=self.data is not None)
        self._check_noise()
        for name in self.precision_names:
            varied = self.optimize.vary if self.optimize else {}
            check_precision(name, self.inputs, self.limit_state, varied)
        self._check_optimize()
        if self.stop and self.stop.decided and self.target is None:
            raise KeyFault(
                f"there is nothing to decide. Add `target: {Target.example}`.", "stop", "decided"
            )
        blocks = copula_blocks(self.copula, self.inputs, Formulas(self.inputs).ancestors)
        check_renewed(self.inputs, self.time, [block.names for block in blocks])
        reread = bool(info.context and info.context["check_files"])
        for key, section in with_files(self.inputs, self.copula, self.folder, reread).items():
            self._fill_in(key, section)
        if reread or info.context is None:
            self._fill_in_reads()
        self._check_life()
        if "initial" not in self.model_fields_set and self.data is None:
            self._fill_in("initial", _FEWEST_INITIAL)  # What is learned depends on its being > 0.
            dimension = len(self.learned_names(folded=not self.learns_outputs))
            self._fill_in("initial", max(_FEWEST_INITIAL, 2 * dimension))
        return self

    def _fill_in_reads(self) -> None:
        """From a function's parameters, so that a stored study stands without the model's file."""
        model = self.limit_state
        if model.python is None or model.reads is not None:
            return
        if (parameters := function_parameters(model.python, self.folder)) is None:
            return
        taken = [name for name in self.inputs if as_parameter(name) in parameters]
        has_others = {*parameters} - {"seed", *map(as_parameter, taken)}
        # An input that nothing uses may be a misspelt parameter. The model then refuses it.
        suspect = (has_others or not model.outputs) and self.without_effect(taken)
        if len(taken) < len(self.inputs) and not suspect:
            self._fill_in("limit_state", model.model_copy(update={"reads": tuple(taken)}))

    def _fill_in_defaults(self) -> None:
        given = self.model_fields_set
        model = self.limit_state
        if "limit_state" not in given or (model.kind == "external" and not model.external):
            if self.data is None or self.initial or ("budget" in given and self.budget):
                fault = (
                    "nothing gives these `outputs`. Add `python` or `external: true`"
                    if model.outputs
                    else f"this key is missing. Add one such as `limit_state: {model.example}`"
                )
                raise KeyFault(
                    f"{fault}; only `data` with `initial: 0` and `budget: 0` needs no model.",
                    "limit_state",
                )
            self._fill_in("budget", 0)
        self._fill_in("folder", self.folder.absolute())
        if self.data is not None:
            self._fill_in("data", self.folder / self.data)

    def _check_life(self) -> None:
        """With `time` and `observed`."""
        if self.target and self.target.per == "period":
            if self.time is None:
                raise KeyFault(
                    f"there are no periods. Add `time: {Time.example}`.", "target", "per"
                )
            if self.target.of == "each":
                raise KeyFault("judges the system's hazard. Remove `of: each`.", "target", "per")
        if self.optimize and (self.time or self.observed):
            raise KeyFault(
                "cannot be used with `time` or `observed`. Compare designs with `whatif --sweep`.",
                "optimize",
            )
        if not self.observed:
            return
        criteria, changing = self.parse_criteria(), self.changing_names
        read = changing.intersection(self.read_names)
        # With its own draws, the observed period would have to be sampled beside the failing one.
        if self.observes_outputs and read and (read != {PERIOD} or self.counts_scatter):
            raise KeyFault(
                "cannot use the outputs of a model that reads a renewed input, or whose physical "
                "scatter is new in each period. Apply that load or scatter in the criteria, and "
                "list the model's own inputs under `reads`.",
                "observed",
            )
        of_model = self.limit_state.outputs if read else ()
        check_observed(self.observed, criteria.observed, self.time, {*changing, *of_model})
        if self.observes_outputs and not self.learns_outputs:
            raise KeyFault(
                "uses outputs, but only g is learned here. State any added noise by output, and "
                "list the outputs that are `binary`.",
                "observed",
            )

    def _check_optimize(self) -> None:
        if self.optimize is None:
            return
        self.optimize.check_against(self.inputs, self.limit_state)
        if self.target is None:
            raise KeyFault(
                f"needs a target to meet. Add one such as `target: {Target.example}`.", "optimize"
            )
        if self.stop and self.stop.decided:
            raise KeyFault(
                "cannot be used with `optimize`, whose design always lies at the target. "
                "Use `tolerance`, or remove it.",
                *("stop", "decided"),
            )

    def _check_noise(self) -> None:
        noise, kind = self.noise, self.limit_state.kind
        if noise is None:
            return
        check_levels(noise, self.limit_state, self.inputs)
        binary = self.parse_criteria().binary_outputs.binary if self.limit_state.binary else ()
        on_g = noise.alpha is not None or isinstance(noise.sigma, float | str)
        of_outputs = isinstance(noise.sigma, dict) and noise.sigma.keys() & binary
        if self.limit_state.binary and (on_g or of_outputs):
            raise KeyFault(
                "gives a level to what is `binary`, which has none. Keep only `physical`.",
                "noise",
            )
        if noise.alpha is not None and kind in ("command", "external"):
            raise KeyFault(
                f"setting the noise by `alpha` takes millions of model runs, too many for "
                f"`{kind}`. Give `sigma` and `add`, or remove `noise` to have its level learned.",
                "noise",
                "alpha",
            )
        if noise.sigma is not None and kind != "expression" and "add" not in noise.model_fields_set:
            raise KeyFault(
                "say what `sigma` means: `add: false` if the model has this noise already, "
                "or `add: true` to add it for a benchmark. Or remove `noise` to have it learned.",
                "noise",
            )
        if noise.sigma is not None and not noise.add and self.surrogate.noise_ratio != "estimate":
            raise KeyFault(
                "cannot be fixed when `noise.sigma` states the noise already. Keep one of them.",
                "surrogate",
                "noise_ratio",
            )
