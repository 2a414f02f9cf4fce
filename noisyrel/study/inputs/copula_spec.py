"""The `copula` section: one block, or a list of blocks that are independent of each other."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, TypeAdapter, model_validator

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Integer, Number, Section, Text, one_of
from noisyrel.study.inputs.correlation import Correlations

ELLIPTICAL = ("gaussian", "student")
ARCHIMEDEAN = ("clayton", "gumbel", "frank")
# Beyond this, one input all but fixes the other, and the generators overflow.
STRONGEST_KENDALL = 0.98
# With fewer degrees of freedom, the quantiles in the tails overflow.
FEWEST_DEGREES = 1.0

_KEYS = {
    "gaussian": "correlation measure inputs kendall",
    "student": "df correlation measure inputs kendall",
    **dict.fromkeys(ARCHIMEDEAN, "inputs kendall theta rotation"),
    "vine": "inputs file found",
}
# The θ of independence, and of STRONGEST_KENDALL.
_THETAS = {"clayton": (0.0, 98.0), "gumbel": (1.0, 50.0), "frank": (0.0, 198.0)}


class FoundVine(Section):
    """Written into a run's copy of the study, so that the run needs the file no longer."""

    example = "{type: vine, inputs: [a, b, c], file: vine.json}"

    of: Text
    """The file that it came from."""
    vine: Text
    """Its content."""


class CopulaSpec(Section):
    """The dependence between some of the inputs."""

    example = "{type: gaussian, correlation: [[x1, x2, 0.5]]}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("tau", "τ"), "Did you mean 'kendall'?"),
        **dict.fromkeys(("nu", "dof"), "Did you mean 'df'?"),
        "family": "Did you mean 'type'?",
        "variables": "Did you mean 'inputs'?",
    }

    type: Annotated[
        Literal["gaussian", "student", "clayton", "gumbel", "frank", "vine"],
        one_of(*_KEYS, normal="gaussian", t="student", studentt="student"),
    ] = "gaussian"
    """The copula's family."""
    correlation: Correlations | None = None
    """Pairs [name, name, value], the rest being 0; or a full matrix in the order of `inputs`."""
    measure: Annotated[
        Literal["copula", "spearman", "kendall", "pearson"],
        one_of("copula", "spearman", "kendall", "pearson", nataf="pearson"),
    ] = "copula"
    """What the values are: correlations of the underlying normals, of ranks, or of the inputs."""
    inputs: tuple[Text, ...] | None = None
    """The inputs that it ties together. With `correlation`, the default is those that it names."""
    kendall: Number | None = None
    """Kendall's τ of every pair of `inputs`."""
    theta: Number | None = None
    """Clayton, Gumbel and Frank: the family's own parameter, in place of `kendall`."""
    rotation: Integer | None = None
    """Clayton, Gumbel and Frank: 180 mirrors all inputs, 90 the first of two, 270 the second."""
    df: Number | None = None
    """Student: the degrees of freedom."""
    file: Text | None = None
    """Vine: the JSON file that pyvinecopulib saved."""
    found: FoundVine | None = None
    """Filled in by noisyrel."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        takes = _KEYS[self.type].split()
        for key, value in vars(self).items():
            if key not in ("type", *takes) and value not in (None, "copula"):
                keys = ", ".join(key for key in takes if key != "found")
                raise KeyFault(f"does not belong here: a {self.type} copula takes {keys}.", key)
        if self.type == "vine":
            self._require("inputs", "file")
        elif self.type in ELLIPTICAL:
            self._check_elliptical()
        else:
            self._check_archimedean()
        if self.kendall is not None and abs(self.kendall) > STRONGEST_KENDALL:
            raise KeyFault(
                f"must lie between -{STRONGEST_KENDALL} and {STRONGEST_KENDALL}. If one input "
                "fixes the other, keep one and compute the other in the model.",
                "kendall",
            )
        if self.inputs is not None and len(self.inputs) < 2:
            raise KeyFault("name at least two inputs.", "inputs")
        return self

    def _require(self, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise KeyFault(f"this key is missing. A {self.type} copula needs it.", key)

    def _check_elliptical(self) -> None:
        self._require("correlation" if self.kendall is None else "inputs")
        if self.kendall is not None and (self.correlation is not None or self.measure != "copula"):
            raise KeyFault("give either `kendall`, or `correlation` and its `measure`.", "kendall")
        if self.type == "gaussian":
            return
        self._require("df")
        if self.df is not None and self.df < FEWEST_DEGREES:
            raise KeyFault(f"must be at least {FEWEST_DEGREES:g}, not {self.df:g}.", "df")
        if self.measure not in ("copula", "kendall"):
            raise KeyFault("a student copula takes `copula` or `kendall`.", "measure")

    def _check_archimedean(self) -> None:
        self._require("inputs", "kendall" if self.theta is None else "theta")
        if self.kendall is not None and self.theta is not None:
            raise KeyFault("give either `kendall` or `theta`, not both.", "theta")
        if self.rotation not in (None, 0, 90, 180, 270):
            raise KeyFault("must be 0, 90, 180 or 270.", "rotation")
        key = "kendall" if self.theta is None else "theta"
        strength = getattr(self, key)
        opposed, negative = self.rotation in (90, 270), strength is not None and strength < 0
        if (opposed or negative) and len(self.inputs or ()) > 2:
            raise KeyFault(
                "only two inputs can be opposed by this copula. Use a student copula or a vine.",
                "rotation" if opposed else key,
            )
        if self.theta is not None:
            least, most = _THETAS[self.type]
            if not least < (abs(self.theta) if self.type == "frank" else self.theta) <= most:
                raise KeyFault(f"must be above {least:g} and at most {most:g}.", "theta")
        elif self.kendall == 0:
            raise KeyFault("0 is independence: remove this copula.", "kendall")
        elif negative and not opposed and self.type != "frank":
            raise KeyFault(
                f"a {self.type} copula has no negative dependence of its own. Add `rotation: 90` "
                "to mirror the first input, or 270 for the second.",
                "kendall",
            )


def _to_blocks(value: Any) -> Any:
    # Chosen here, since a union would report a fault once for each of its members.
    if isinstance(value, list | tuple):
        return TypeAdapter(tuple[CopulaSpec, ...]).validate_python(value) or None
    return None if value is None else CopulaSpec.model_validate(value)


Copulas = Annotated[CopulaSpec | tuple[CopulaSpec, ...] | None, BeforeValidator(_to_blocks)]
