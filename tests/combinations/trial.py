"""A study and a question to it, as the features build them."""

from copy import deepcopy

import numpy as np

from tests.combinations import truth

STANDARD_NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
# The input x has about this mean and standard deviation, whatever its family.
MEAN, STD = 10, 2
STANDARD_X = f"(x - {MEAN})/{STD}"
# Enough runs for the checks of a result to have power, in few batches.
SIZE = {"initial": 20, "K": 20, "budget": 60}
CALIBRATION_SAMPLES = 40_000


class Trial:
    """`study` states its model as formulas, and `edits` turn it into the question."""

    def __init__(self, features, seed):
        self.features, self.seed, self.rng = features, seed, np.random.default_rng(seed)
        self.inputs, self.model = {"y": dict(STANDARD_NORMAL)}, {}
        self.study = {"name": "trial", "inputs": self.inputs, "limit_state": self.model}
        self.study |= SIZE | {"seed": seed}
        self.edits = {}
        # The texts of the files beside the study, by name.
        self.files = {}
        # By output, the standard deviation of the noise that the model has by itself.
        self.own_noise = {}
        # By output, the number of elements of one that is an array. See `truth.as_array`.
        self.arrays = {}
        # Whether a model that is not a formula lists the inputs that it reads.
        self.states_reads = False
        # The distribution of x for a given mean and standard deviation.
        self.family = None
        # A response as a function of a linear one, and a term that the design adds to it.
        self.shape, self.design_term = str, ""
        # A term that every criterion adds to its demand.
        self.criterion_term = ""

    def draw(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def response(self, degrees):
        """A formula that grows in about this direction, from x at 0° to y at 90°."""
        angle = np.radians(degrees + self.draw(-8, 8))
        linear = f"({np.cos(angle):.3f}*{STANDARD_X} + {np.sin(angle):.3f}*y)"
        return f"({self.shape(linear)}{self.design_term})"

    def limit(self, demand, probability):
        """The value that a formula of inputs and outputs exceeds with about this probability."""
        values = truth.sample_inputs(self.study, self.files, self.rng, CALIBRATION_SAMPLES)
        values["t"] = 1
        if "outputs" in self.model:
            values |= truth.run_model(self.study, values | truth.WITHOUT_COLLAPSE, {}, self.rng)
        level = 1 - probability * self.draw(0.6, 1.4)
        return round(float(np.quantile(truth.evaluate(demand, values), level)), 3)

    def margin(self, demand, probability):
        """A formula that is below zero with about this probability."""
        return f"{self.limit(demand, probability)} - {demand}"

    def criterion(self, demand, probability):
        return self.margin(f"({demand}{self.criterion_term})", probability)

    def set_outputs(self, **directions):
        # Outputs that keep their sign may be learned through a transform, and others are not.
        offset = self.rng.choice([0, 10])
        formulas = {name: f"{offset} + {self.response(at)}" for name, at in directions.items()}
        self.model.setdefault("outputs", {}).update(formulas)

    def system_with(self, criterion):
        """The study's system, with one more criterion in series."""
        if self.model.get("system", "series") == "series":
            return "series"
        return f"({truth.system_formula(self.study)}) or {criterion}"

    def add_criterion(self, name, formula):
        self.model["system"] = self.system_with(name)
        self.model["criteria"][name] = formula

    def numeric_outputs(self):
        binary = self.model.get("binary", ()) if "outputs" in self.model else ()
        return [name for name in truth.output_formulas(self.study) if name not in binary]

    def add_to_model(self, term):
        """Add a term to the last output that has a value."""
        if "outputs" in self.model:
            self.model["outputs"][self.numeric_outputs()[-1]] += term
        else:
            self.model["expression"] += term

    def edited(self, edits):
        """The study with these dotted keys set, or removed where the value is None."""
        study = deepcopy(self.study)
        for key, value in edits.items():
            *path, last = key.split(".")
            section = study
            for name in path:
                section = section.setdefault(name, {})
            section[last] = deepcopy(value)
            if value is None:
                del section[last]
        return study

    def truth(self, edits, design=None):
        """`design` holds the value or the mean of each input that `optimize` varies."""
        study = self.edited(edits)
        for name, value in (design or {}).items():
            spec = study["inputs"][name]
            spec["value" if "value" in spec else "mean"] = value
        return truth.simulate(study, self.own_noise, self.files, self.arrays)
