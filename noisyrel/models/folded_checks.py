"""Finding checks that a study folds into one number with `min` or `max`, which hides them."""

import ast
from collections.abc import Set
from contextlib import suppress

from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.expressions.tokens import tokenize
from noisyrel.formats.text import listing
from noisyrel.study.schema import Study

_SYSTEMS = {"min": "series", "max": "parallel"}
_PYTHON_EXTREMES = {"min", "max", "amin", "amax", "minimum", "maximum", "nanmin", "nanmax"}
_REDUCTIONS = {"max": "max({})", "min": "min({})", "absmax": "max(abs({}))"}
_WHY = "An extreme has kinks that are slow to learn, and turns noise into a bias."


def suggest_unfolding(study: Study) -> dict[str, str]:
    """Advice by its code. Such a study is valid, so only `check` gives it."""
    model = study.limit_state
    if model.kind == "python" and not model.outputs and _returns_an_extreme(study):
        return {
            "use_outputs": f"{model.python} returns a minimum or a maximum. {_WHY} Return its "
            "parts as a dict, list them under `outputs`, and check them in `criteria`."
        }
    if model.kind != "expression":
        return {} if study.counts_scatter else _suggest_arrays(study)
    varying = {*study.random_names, *model.outputs}
    formulas = model.parse_model(list(study.inputs))
    folded = [name for name, formula in formulas.items() if _folds(formula, varying)]
    if not folded:
        return {}
    if model.expression is not None and not model.outputs and (split := _split(model.expression)):
        function, parts = split
        lines = "".join(f"\n    check_{n}: {part}" for n, part in enumerate(parts, 1))
        return {
            "use_criteria": f"The expression folds {len(parts)} checks into one `{function}`. As "
            "`criteria`, each is learned apart, in its own units, and gets its own Pf. In place "
            f"of `expression`, write:\n  criteria:{lines}\n  system: {_SYSTEMS[function]}"
        }
    subject = f"The formula of {listing(folded)}" if model.output_names else "The expression"
    return {
        "use_outputs": f"{subject} takes a `min` or `max` inside the model. {_WHY} Give each "
        "part under `outputs`, and take the extreme in `expression` or `criteria`."
    }


def _suggest_arrays(study: Study) -> dict[str, str]:
    specs, criteria = study.limit_state.output_specs, study.parse_criteria()
    used = criteria.names.difference(criteria.binary_outputs.binary)
    takes = {n: spec.take for n, spec in specs.items() if n in used and spec.take in _REDUCTIONS}
    if not takes:
        return {}
    forms = listing(_REDUCTIONS[take].format(name) for name, take in takes.items())
    return {
        "use_arrays": f"For {listing(takes)}, `take` picks the extreme of many numbers. If they "
        "are noisy, that is biased, and the bias cannot be removed. Write `take: all`, and use "
        f"{forms} in the criteria: the noise is then removed first."
    }


def _folds(formula: Expression, varying: Set[str]) -> bool:
    """Whether it takes an extreme of several things that vary. max(x, 0) is only a bound."""
    varying = set(varying)
    programs = {name: steps for name, steps in formula.definitions.items() if name in formula.names}
    for name, steps in [*programs.items(), ("", formula.steps)]:
        varies: list[bool] = []
        for step in steps:
            count = sum(varies.pop() for _ in range(step.arguments))
            if step.action == "function" and step.text in _SYSTEMS and count > 1:
                return True
            varies.append(count > 0 or (step.action == "name" and step.text in varying))
        varying |= {name} if varies[0] else set()
    return False


def _split(text: str) -> tuple[str, list[str]] | None:
    """The function and its arguments, if the whole text is one call of `min` or `max`."""
    function, *tokens, _ = tokenize(text)
    if function.text not in _SYSTEMS:
        return None
    cuts, depth = [tokens[0].start], 0
    for token in tokens[:-1]:
        depth += (token.text == "(") - (token.text == ")")
        if depth == 0:
            return None
        if depth == 1 and token.text == ",":
            cuts.append(token.start)
    ends = zip(cuts, [*cuts[1:], tokens[-1].start], strict=True)
    return function.text, [" ".join(text[start + 1 : end].split()) for start, end in ends]


def _returns_an_extreme(study: Study) -> bool:
    model, nodes = study.limit_state, []
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        if model.python_file is not None:
            nodes = ast.parse((study.folder / model.python_file).read_bytes()).body
    name = str(model.python).rpartition(":")[2]
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == name)
    returns = (n for function in functions for n in ast.walk(function) if isinstance(n, ast.Return))
    return any(_is_extreme(node) for statement in returns for node in ast.walk(statement))


def _is_extreme(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return False
    called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
    is_bound = len(node.args) == 2 and any(isinstance(each, ast.Constant) for each in node.args)
    return called in _PYTHON_EXTREMES and not is_bound
