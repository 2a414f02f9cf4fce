"""The examples of README.md and docs/ work. A fence's first line says how each is checked:

```yaml title="study.yaml"   is saved under that name, in any language
```sh or ```python           is run, in the page's order and in one folder, and must succeed
```sh skip or ```python skip is not run, but its noisyrel commands, or its syntax, must parse
```yaml                      must parse, and load if it is a whole study
```text, and the rest        is output
"""

import re
import shlex
from itertools import takewhile
from pathlib import Path

import pytest
import typer
import yaml
from markdown_it import MarkdownIt

from noisyrel.cli.app import app
from noisyrel.study.load import load_study

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARKDOWN = MarkdownIt().enable("table")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def follow(name, text, reader):
    for fence in (token for token in MARKDOWN.parse(text) if token.type == "fence"):
        place, code = f"{name}:{fence.map[0] + 1}", fence.content
        language, *words = shlex.split(fence.info) or ["text"]
        titles = [word.removeprefix("title=") for word in words if word.startswith("title=")]
        if titles:
            Path(titles[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(titles[0]).write_text(code, encoding="utf-8")
        elif language in ("sh", "bash") and "skip" in words:
            parse_commands(code, place)
        elif language in ("sh", "bash"):
            reader.shell(code, place)
        elif language == "python" and "skip" in words:
            compile(code, place, "exec")
        elif language == "python":
            reader.python(code, place)
        elif language == "yaml" and {"inputs", "limit_state"} <= set(yaml.safe_load(code)):
            (reader.bridge / "whole.yaml").write_text(code, encoding="utf-8")
            load_study(reader.bridge / "whole.yaml", check_files=False)


def parse_commands(script, place):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"^\s*(?:\S+/)?noisyrel (\w.*)", script.replace("\\\n", " "), re.M):
        all_words = shlex.split(line, comments=True)
        name, *words = takewhile(lambda word: not word.startswith(tuple("|>&;")), all_words)
        assert name in commands, f"{place}: there is no command {name}"
        known = {flag for parameter in commands[name].params for flag in parameter.opts}
        flags = {word.partition("=")[0] for word in words if word.startswith("--")}
        assert flags <= known | {"--help"}, f"{place}: {name} has no {flags - known}"


def anchors(page):
    tokens = MARKDOWN.parse(page.read_text(encoding="utf-8"))
    headings = [
        tokens[i + 1].content for i, each in enumerate(tokens) if each.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_examples_work(page, reader):
    follow(page.name, page.read_text(encoding="utf-8"), reader)


@each_page
def test_the_links_lead_somewhere(page):
    tokens = MARKDOWN.parse(page.read_text(encoding="utf-8"))
    inline = [child for token in tokens for child in token.children or ()]
    links = [child.attrs.get("href") or child.attrs.get("src") for child in inline]
    for link in (link for link in links if link and ":" not in link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize(
    ("example", "complaint"),
    [
        ("```sh\nnoisyrel check missing.yaml\ntrue\n```", "exited with 2"),
        ("```sh\nnoisyrel schema | grep -q unheard-of\n```", "exited with 1"),
        ("```sh skip\nnoisyrel run study.yaml --sede 1\n```", "run has no"),
        ("```python\nassert 1 == 2, 'wrong sum'\n```", "wrong sum"),
    ],
)
def test_a_broken_example_is_caught(example, complaint, reader):
    with pytest.raises(AssertionError, match=complaint):
        follow("page.md", example, reader)
