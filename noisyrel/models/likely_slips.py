"""Things that are valid in a study but are often slips. `check` and `run` point them out."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.expressions.functions import FUNCTIONS
from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.formats.text import listing
from noisyrel.inputs.data import read_data
from noisyrel.inputs.input_warnings import tail_slip
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.schema import Study

# Few inputs of engineering vary by more than this; `cov: 10` is more likely meant as 10%.
_LARGE_COV = 2.0
# The median of earlier runs lies this many standard deviations out only by mistake.
_FAR_OUT = 6.0


def find_slips(study: Study, inputs: JointInputs) -> dict[str, str]:
    """A message for each kind of warning, by its code."""
    slips = {}
    if unused := _without_effect(study, study.read_names):
        slips["unused_input"] = (
            f"The limit state does not use {listing(unused)}. Remove an input that has no "
            "effect, or correct the limit state."
        )
    if plain := [name for name in study.limit_state.templates if not _marks_in_file(study, name)]:
        slips["template_without_placeholder"] = (
            f"Nothing is filled into {listing(plain)}, so it is the same in every run. Write "
            f"{{{{{study.random_names[0]}}}}}, with double braces, or list it under `files`."
        )
    elif (unsent := _without_effect(study, _sent_names(study))) != unused:
        slips["unused_input"] = (
            f"No placeholder or expression uses {listing(unsent)}. Unless the command reads "
            "inputs.json, Pf leaves out that scatter."
        )
    if single := _reduced_numbers(study):
        slips["not_an_array"] = (
            f"A criterion takes the max, min, mean or sum of {listing(single)} alone, but only "
            "the last number of that output is read. Add `take: all` to read them all."
        )
    covs = {name: spec.cov for name, spec in study.inputs.items()}
    if wide := [name for name, cov in covs.items() if isinstance(cov, float) and cov > _LARGE_COV]:
        slips["large_cov"] = (
            f"The `cov` of {listing(wide)} is above {_LARGE_COV:g}. It is a fraction: "
            "write 0.1 for 10%."
        )
    if bounded := tail_slip(inputs):
        slips["bounded_tail"] = bounded
    if idle := _keys_without_effect(study):
        slips["no_effect"] = (
            f"The data is analysed alone, so these have no effect: {', '.join(idle)}. "
            "Remove them, or give the study a model and a `budget`."
        )
    data = read_data(study)
    if data is not None and not len(data[1]):
        slips["empty_data"] = f"{study.data} has a header but no rows, so the run starts from none."
    if data is not None and (far := _far_from_data(data[0], inputs)):
        slips["data_far_from_inputs"] = (
            f"Most values of {listing(far)} in the data lie where the study gives next to no "
            "probability. Check that both use the same units."
        )
    return slips


def suggest_reads(study: Study) -> dict[str, str]:
    """For a command that has no placeholder for some of the inputs that it is taken to read."""
    sent = _sent_names(study)
    if not (unsent := [name for name in study.model.read_names if name not in sent]):
        return {}
    return {
        "reads": f"No placeholder holds {listing(unsent)}. Unless the command reads inputs.json, "
        f"write `reads: [{', '.join(sent)}]` under `limit_state`. The surrogate then learns only "
        "those inputs, and the others may change with no new run."
    }


def _sent_names(study: Study) -> list[str]:
    """The inputs in a command's placeholders. One that has none reads its inputs.json."""
    model = study.limit_state
    in_files = (_marks_in_file(study, name) for name in model.templates)
    marks = _marks(" ".join(model.command_words)).union(*in_files)
    return [name for name in study.inputs if name in marks] or study.read_names


def _without_effect(study: Study, read: list[str]) -> list[str]:
    return [name for name in study.without_effect(read) if name in study.free_names]


def _marks_in_file(study: Study, name: str) -> set[str]:
    return _marks((study.folder / name).read_bytes().decode(errors="surrogateescape"))


def _marks(text: str) -> set[str]:
    return {mark["name"] for mark in PLACEHOLDER.finditer(text)}


def _reduced_numbers(study: Study) -> list[str]:
    """A command's outputs that are reduced as if they were arrays, and have no `take`."""
    specs, found = study.limit_state.output_specs, set()
    for formula in study.parse_criteria().formulas.values() if specs else ():
        behind: dict[str, set[str]] = {name: {name} for name in specs}
        for name, steps in [*formula.definitions.items(), ("", formula.steps)]:
            stack: list[set[str]] = []
            for step in steps:
                used = set().union(*(stack.pop() for _ in range(step.arguments)))
                is_reduced = step.action == "function" and FUNCTIONS[step.text].reduce
                if is_reduced and step.arguments == 1 and not any(specs[n].is_array for n in used):
                    found |= used
                stack.append(behind.get(step.text, set()) if step.action == "name" else used)
            behind[name] = stack[0]
    return [name for name, spec in specs.items() if name in found and spec.take is None]


def _keys_without_effect(study: Study) -> list[str]:
    model = study.limit_state
    is_set = {
        "`noise`, which adds none to data (a known level needs `add: false`)": (
            study.noise is not None and study.noise.is_added
        ),
        "`K`": study.K != 1,
        "`asynchronous`": study.asynchronous,
        "`learning_function`": study.learning_function is not None,
        "`stop`": study.stop is not None,
        "`limit_state`, as g is taken as given in the table": (
            model.kind != "external" and not model.output_names
        ),
    }
    return [key for key in is_set if is_set[key]] if study.runs_no_model else []


def _far_from_data(x: Array, inputs: JointInputs) -> list[str]:
    if not len(x):
        return []
    return [
        inputs.names[index]
        for index, marginal in zip(inputs.random, inputs.marginals, strict=True)
        if abs(marginal.to_normal(np.median(x[:, index]))) > _FAR_OUT
    ]
