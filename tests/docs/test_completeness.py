"""Every study key and every warning that the product has is in the manual."""

import re
from pathlib import Path

from noisyrel.study.json_schema import study_json_schema

ROOT = Path(__file__).parents[2]
# noisyrel itself writes these under `fit.found`.
NOT_FOR_USERS = {"parameters", "sample", "size", "p_value", "digest", "counts", "coded"}


def text_of(pattern):
    return "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob(pattern))


def keys_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            yield from keys_in(part)


def test_each_study_key_is_documented():
    keys = set(keys_in(study_json_schema())) - NOT_FOR_USERS
    code = " ".join(re.findall(r"`([^`\n]+)`", text_of("docs/*.md")))
    assert "budget" in keys
    assert not keys - set(re.findall(r"\w+", code))


def test_the_page_of_warnings_agrees_with_the_source():
    source = text_of("noisyrel/**/*.py")
    rows = set(re.findall(r"^\| `(\w+)`", text_of("docs/warnings.md"), re.MULTILINE))
    given = set(re.findall(r'Caution\(\s*"(\w+)"', source))
    assert "too_few_runs" in given
    assert not given - rows
    assert not {code for code in rows if f'"{code}"' not in source}
