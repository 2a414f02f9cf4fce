"""The JSON Schema of a study, with which editors complete keys and mark mistakes."""

from typing import Any

from noisyrel.formats.limits import MAX_CRITERIA, MAX_INPUTS, MAX_OUTPUTS
from noisyrel.study.schema import Study

_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[-+−]?[.,]?\d[\d.,_]*([eEdD][-+−]?\d+)?$"}


def study_json_schema() -> dict[str, Any]:
    """It knows each key and its type; rules that join several keys are left to `load_study`."""
    schema = Study.model_json_schema()
    schema["title"] = "noisyrel study"
    schema["properties"]["inputs"] |= {"minProperties": 1, "maxProperties": MAX_INPUTS}
    schema["anyOf"] = [{"required": ["limit_state"]}, {"required": ["data"]}]
    for section in (schema, *schema["$defs"].values()):
        for key in section["properties"].values():
            key.pop("title", None)
            if key.get("default", "") is None:
                del key["default"]

    schema["properties"]["learning_function"]["anyOf"][0]["enum"] += ["U_N", "UN", "U", "EFF"]
    model = schema["$defs"]["LimitState"]["properties"]
    for name in ("templates", "files"):
        model[name]["type"] = ["array", "string"]
    model["reads"]["anyOf"][0]["type"] = ["array", "string"]
    scalar = {"type": ["string", "number"]}
    model["let"]["additionalProperties"] = model["criteria"]["additionalProperties"] = scalar
    model["criteria"]["maxProperties"] = MAX_CRITERIA
    model["outputs"] |= {
        "type": ["object", "array", "string"],
        "additionalProperties": {"anyOf": [{"$ref": "#/$defs/OutputSpec"}, scalar]},
        "items": {"type": "string"},
        "maxProperties": MAX_OUTPUTS,
        "maxItems": MAX_OUTPUTS,
    }
    model["expression"]["anyOf"] = [scalar]
    schema["$defs"]["Optimize"]["properties"]["require"]["type"] = ["array", "string"]
    model["command"]["anyOf"] = [{"type": "string"}, {"type": "array", "items": scalar}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_adapt(schema)}


def _adapt(part: Any) -> Any:
    """Spell bounds as the standard does, and allow `1e-3`, which YAML 1.1 tools see as text."""
    if isinstance(part, list):
        return [_adapt(item) for item in part]
    if not isinstance(part, dict):
        return part
    bounds = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
    adapted: dict[Any, Any] = {bounds.get(key, key): _adapt(value) for key, value in part.items()}
    if adapted.get("type") in ("number", "integer"):
        adapted |= _NUMBER_AS_TEXT | {"type": [adapted["type"], "string"]}
    return adapted
