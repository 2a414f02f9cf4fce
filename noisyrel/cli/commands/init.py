"""`noisyrel init`: start from a commented study, a shipped example, or the Slurm scripts."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from noisyrel.errors import InvalidInputError
from noisyrel.study.examples import example_studies

_STARTERS = Path(__file__).with_name("starters")
_STUDY = "study.yaml"
_SCHEMA = "study.schema.json"


def _complete_example(incomplete: str) -> list[str]:
    return [name for name in example_studies() if name.startswith(incomplete)]


def init(
    example: Annotated[
        str | None,
        typer.Argument(
            metavar="EXAMPLE",
            help=f"Start from a shipped example: {', '.join(example_studies())}.",
            autocompletion=_complete_example,
            show_default=False,
        ),
    ] = None,
    slurm: Annotated[
        bool,
        typer.Option("--slurm", help="Write the Slurm scripts; a study only if EXAMPLE is given."),
    ] = False,
) -> None:
    """Write a commented study.yaml into this folder. No file is ever overwritten."""
    files: dict[str, bytes] = {}
    if example is not None or not slurm:
        files |= _study_files(_STARTERS / _STUDY if example is None else _find_example(example))
    if slurm:
        files |= _slurm_scripts()
    written = _write_new(files)
    print(f"Wrote {', '.join(written)}." if written else "The Slurm scripts are here already.")
    print("Next: sbatch slurm_requeue.sh" if slurm else f"Next: noisyrel run {_STUDY}")


def _find_example(name: str) -> Path:
    from noisyrel.formats.text import did_you_mean

    examples = example_studies()
    plain = name.lower().replace("-", "_").removesuffix(".yaml")
    if plain not in examples:
        raise InvalidInputError(
            f"there is no example {name!r}.{did_you_mean(plain, examples)} "
            f"The examples are {', '.join(examples)}."
        )
    return examples[plain]


def _study_files(source: Path) -> dict[str, bytes]:
    """The study, the files that it names, and the schema with which editors check it."""
    from noisyrel.storage.atomic_files import strict_json
    from noisyrel.study.json_schema import study_json_schema
    from noisyrel.study.load import load_study

    model = load_study(source).limit_state
    companions = [name for name in (model.python_file, *model.templates, *model.files) if name]
    return {
        _STUDY: f"# yaml-language-server: $schema={_SCHEMA}\n".encode() + source.read_bytes(),
        **{name: (source.parent / name).read_bytes() for name in companions},
        _SCHEMA: strict_json(study_json_schema()).encode(),
    }


def _slurm_scripts() -> dict[str, bytes]:
    """They name this very Python, so that a job needs no environment activated."""
    python = shlex.quote(sys.executable).encode()
    return {
        script.name: script.read_bytes().replace(b"{{python}}", python)
        for script in sorted(_STARTERS.glob("slurm_*.sh"))
    }


def _write_new(files: dict[str, bytes]) -> list[str]:
    """Write all the files or none. An existing schema, or an equal companion, is left in place."""
    new = {}
    try:
        for name, content in files.items():
            path = Path(name)
            if not (path.exists() or path.is_symlink()):
                new[name] = content
            elif name == _STUDY or (name != _SCHEMA and path.read_bytes() != content):
                raise InvalidInputError(
                    f"{name} exists, and init never overwrites. Move it, or use another folder."
                )
        for name, content in new.items():
            with Path(name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InvalidInputError(
            f"cannot write {name}: {error.strerror}. Use another folder."
        ) from None
    return list(new)
