"""Which changes of a study keep the evaluations of its run, in an edit and in a question alike."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from noisyrel.curve import Curve
from noisyrel.formats.text import listing
from noisyrel.storage.fingerprint import FILE_KEY, UNCOUNTED_KEY
from noisyrel.storage.run_state import RunState
from noisyrel.study.schema import Study

Keys = Mapping[str, Any]

# Neither the evaluations nor the way in which their points were chosen depend on these.
HARMLESS = (
    *("name", "description", "budget", "stop.*", "target.*", "reference.*"),
    *("time.unit", "optimize.confidence"),
    *(f"inputs.*.{key}" for key in ("unit", "description", "characteristic", "characteristic.*")),
    *(f"limit_state.{key}" for key in ("outputs.*.unit", "timeout", "retries", "vectorized")),
    *(f"inputs.*.fit.found.{key}" for key in ("p_value", "coded", "warnings.*")),
)
NEW_UNIT = (
    "its unit has changed too, while the run's values are in the old one. If the unit is only a "
    "label, change it in a step of its own."
)
_UNFIT = "the two no longer belong together."


class Edit:
    """How a study with the fingerprint `new` differs from the run's, which has `old`.

    An edit that `is_question` leaves the run as it is, and so may hold a random input at one value.
    """

    def __init__(
        self, study: Study, state: RunState, old: Keys, new: Keys, is_question: bool = False
    ) -> None:
        self._study, self._state, self._old, self._new = study, state, old, new
        self._is_question = is_question
        self._model, self._criteria = study.limit_state, study.parse_criteria()
        self._read = study.model.read_names
        added = study.noise.formulas.values() if study.noise and study.noise.add else ()
        self._in_added_noise = {name for text in added for name in study.parse_level(text).names}
        self._in_model = self._model.names_in_model(list(study.inputs)) | self._in_added_noise
        self._differing = [key for key in {**new, **old} if old.get(key) != new.get(key)]

    @cached_property
    def changed(self) -> list[str]:
        """The keys that matter. An input that was added or removed has one key."""
        # With `optimize`, the target decides where the runs are made.
        harmless = [glob for glob in HARMLESS if glob != "target.*" or not self._study.optimize]
        keys = [key for key in self._differing if not any(fnmatchcase(key, g) for g in harmless)]
        if self._state.format == 1:
            # Such a run watched fewer files, and cannot tell whether the others have changed.
            keys = [key for key in keys if key in self._old or not key.startswith(FILE_KEY)]
        if "limit_state.no_result" in keys:
            keys = [key for key in keys if key != UNCOUNTED_KEY]
        one_sided = {f"inputs.{name}" for name in {*self._old["inputs"]} ^ {*self._study.inputs}}
        heads = (".".join(key.split(".")[:2]) for key in keys)
        keys = [head if head in one_sided else key for head, key in zip(heads, keys, strict=True)]
        return [*self._outputs_in_new_units(keys), *dict.fromkeys(keys)]

    @cached_property
    def lack(self) -> str | None:
        """Why g cannot be computed anew for the run's evaluations."""
        good = [run.outputs.keys() for run in self._state.evaluations if run.g is not None]
        names = self._model.output_names
        if self._state.format == 1 or any(given.isdisjoint(names) for given in good):
            return "the run holds values of g without the outputs behind them."
        for name in self._criteria.needed_outputs:
            # A few runs may lack an output. They then count as failed, as they would have at first.
            if 2 * sum(name in given for given in good) < len(good):
                return f"the run's evaluations lack the output {name}."
        return None

    def obstacles(self) -> dict[str, str]:
        """By key, why the evaluations do not hold under that change."""
        return {key: reason for key in self.changed if (reason := self._obstacle(key))}

    def is_users_word(self, key: str) -> bool:
        """Whether the key says how g is computed, where only the user can know if g has changed."""
        if self._model.kind not in ("python", "command") or not key.startswith("limit_state"):
            return False
        is_known = key.startswith(("limit_state.criteria.", "limit_state.system"))
        if is_known or key == "limit_state.reads" or fnmatchcase(key, "*.outputs.*.unit"):
            return False
        if self._changes_form(key):
            return False
        # A formula with a further output is a new g. One of renamed outputs may be the old.
        given = {name for run in self._state.evaluations for name in run.outputs}
        return not (self._is_of_criteria(key) and set() < given < set(self._model.output_names))

    def is_replaceable(self, name: str) -> bool:
        """Whether the evaluations hold at any other value of this input, with g computed anew."""
        if name in self._read or name in self._in_added_noise or self._study.inputs[name].precision:
            return False
        return not (name in self._criteria.needed_names and self.lack)

    def is_in_new_unit(self, name: str) -> bool:
        """A unit that is added, changed or removed is only a label if the numbers stay."""
        keys = (f"{key}.".split(".") for key in self._differing)
        changed = {rest[0] for section, own, *rest in keys if (section, own) == ("inputs", name)}
        labels = {"unit", "description", "characteristic", "step", "testable"}
        has_new_range = f"optimize.vary.{name}" in {*self._differing} & {*self._old}
        return "unit" in changed and (has_new_range or not changed <= labels)

    def _obstacle(self, key: str) -> str | None:
        match key.split("."):
            case ["inputs"]:
                kept = [name for name in self._old["inputs"] if name in self._read]
                is_in_order = kept == [name for name in self._read if name in kept]
                return None if is_in_order else "the model's inputs must keep their order."
            case ["inputs", name, *_] | ["optimize", "vary", name]:
                return self._obstacle_of_input(name)
            case ["limit_state", "reads"] if self._model.kind != "expression":
                unsent = listing(name for name in self._read if name in self._state.unread)
                advice = "Unless the model now needs that, list its own inputs under `reads`."
                return f"the runs were made without {unsent}. {advice}" if unsent else None
            case ["limit_state", "outputs", name, "unit"]:
                return NEW_UNIT
            case ["copula" | "optimize" | "target" | "asynchronous" | "time" | "observed", *_]:
                return None
            case ["noise", "physical"] | ["limit_state", "no_result" | "binary" | "reads"]:
                return None
            case ["noise", *_] if not (_adds_noise(self._old) or _adds_noise(self._new)):
                return None  # Only noise that was added is part of the evaluations.
        if self._is_of_criteria(key):
            return self.lack
        if self._changes_form(key):
            return "the run's evaluations hold that output in its earlier form."
        return self._obstacle_of_formula(key) or _UNFIT

    def _obstacle_of_input(self, name: str) -> str | None:
        """A distribution says which values are likely. No answer of the model depends on it."""
        study, old = self._study, self._old
        if name not in study.inputs:
            # A formula that had named it would have changed too.
            may_be_read = self._model.kind != "expression" and self._model.reads is None
            was_read = name in old.get("limit_state.reads", [name] * may_be_read)
            return "the model read it. If it did not, say so with `reads`." if was_read else None
        if self.is_replaceable(name):
            return None
        is_unsent = name in self._state.unread and name in self._read
        if name not in old["inputs"] or (is_unsent and self._model.kind != "expression"):
            advice = " If only the criteria use it, list the model's own inputs under `reads`."
            is_of_criteria = name not in self._read and name in self._criteria.needed_names
            advice *= name in self._read
            return self.lack if is_of_criteria else f"the runs were made without it.{advice}"
        if self.is_in_new_unit(name):
            return NEW_UNIT
        value = old.get(f"inputs.{name}.value")
        was_fixed = value is not None and f"optimize.vary.{name}" not in old
        if was_fixed and study.inputs[name].precision:
            return None
        if old.get(f"inputs.{name}.precision"):
            was_fixed = {point.x[name] for point in self._state.all_points} <= {value}
        if value is not None and name in study.random_names:
            # `optimize` may have been added with no run since.
            was_fixed |= len({point.x[name] for point in self._state.all_points}) == 1
        if was_fixed and study.inputs[name].value != value and name not in self._read:
            is_of_noise = name in self._in_added_noise
            return "the noise that was added depends on it." if is_of_noise else self.lack
        if was_fixed and study.inputs[name].value != value:
            return (
                f"every run was made at {value:g}, so none tells how the model depends on it. "
                "For a new run, give it a uniform distribution over the values of interest. If "
                "only the criteria use it, list the model's own inputs under `reads`. If it "
                "changes only the level of the noise, add `precision: true`."
            )
        if not was_fixed and name in study.fixed_names and not self._is_question:
            return "the runs that were made at its other values would pass for runs at this one."
        return None

    def _obstacle_of_formula(self, key: str) -> str | None:
        match key.split("."):
            case ["limit_state", "expression" | "let", *_] if not self._model.output_names:
                return (
                    "this run knows only g, so its limit is part of the model. To try other "
                    "limits, have the model give `outputs`, and state the limits in `criteria`."
                )
            case ["limit_state", "criteria", _]:
                return (
                    "these criteria are the model itself. To try other limits, state the responses "
                    "in `outputs`, and only the checks in `criteria`."
                )
            case ["limit_state", "let", _]:
                return "the model reads it, so the outputs would change too."
        return None

    def _changes_form(self, key: str) -> bool:
        """Whether an output changes between a number, an array, and an array with `along`."""
        name = key.split(".")[2] if key.startswith("limit_state.outputs.") else ""
        spec = self._model.output_specs.get(name)
        given = (run.outputs[name] for run in self._state.evaluations if name in run.outputs)
        if spec is None or (old := next(given, None)) is None:
            return False
        form = (True, old.coordinate is not None) if isinstance(old, Curve) else (False, False)
        return form != (spec.is_array, spec.along is not None)

    def _is_of_criteria(self, key: str) -> bool:
        """Whether the key says what is computed from the outputs, and leaves the outputs alone."""
        outputs = self._model.output_names
        match key.split(".") if outputs else []:
            case ["limit_state", "expression" | "system"]:
                return True
            case ["limit_state", "criteria", _]:
                return bool(self._model.outputs) or key not in self._new
            case ["limit_state", "let", name]:
                return name not in self._in_model
            case ["limit_state", "outputs", name, *_] | ["noise", "sigma", name]:
                return name not in outputs  # It is no longer wanted.
        return False

    def _outputs_in_new_units(self, changed: list[str]) -> list[str]:
        """The keys of their units, if the model or the limits have changed as well."""
        limits = tuple(f"inputs.{name}." for name in self._criteria.names)
        if not any(key.startswith(("limit_state", "noise.sigma", *limits)) for key in changed):
            return []
        kept = (f"limit_state.outputs.{name}." for name in self._model.outputs)
        units = [f"{key}unit" for key in kept if any(each.startswith(key) for each in self._old)]
        return [key for key in units if key in self._differing]


def _adds_noise(keys: Keys) -> bool:
    levels = (key for key in keys if key.startswith(("noise.sigma", "noise.alpha")))
    return bool(keys.get("noise.add")) and any(levels)
