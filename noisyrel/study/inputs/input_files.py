"""Take what the inputs' files hold into the study, which then stands without them.

A run's copy of the study carries it along, so the fingerprint covers the files' content, and the
run opens when they have moved.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from noisyrel.formats.text import decode, quote, read_bytes, similar_file
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.study.inputs.copula_blocks import placed_specs
from noisyrel.study.inputs.copula_spec import Copulas, CopulaSpec, FoundVine
from noisyrel.study.inputs.fits.fitting import describe_fit, fit_to_table
from noisyrel.study.inputs.input_spec import InputSpec

# The vine must fit into a study file, with its quotes escaped.
MAX_VINE_BYTES = 600_000


def names_files(inputs: Mapping[str, InputSpec], copula: Copulas) -> bool:
    blocks = placed_specs(copula).values()
    return any(spec.fit for spec in inputs.values()) or any(block.file for block in blocks)


def with_files(
    inputs: Mapping[str, InputSpec], copula: Copulas, folder: Path, reread: bool
) -> dict[str, Any]:
    """Both sections, by key. `reread` prefers a file that is there to what was found earlier."""
    blocks = [_with_vine(spec, keys, folder, reread) for keys, spec in placed_specs(copula).items()]
    return {
        "inputs": {name: _with_fit(spec, name, folder, reread) for name, spec in inputs.items()},
        "copula": blocks[0] if isinstance(copula, CopulaSpec) else tuple(blocks) or None,
    }


def _with_fit(spec: InputSpec, name: str, folder: Path, reread: bool) -> InputSpec:
    if (fit := spec.fit) is None:
        return spec
    keys, path = ("inputs", name, "fit"), _path(folder, fit.file)
    if fit.found and fit.found.of == describe_fit(spec, fit) and not (reread and path.is_file()):
        return spec
    _require(path, keys)
    try:
        found = fit_to_table(spec, fit, path)
    except KeyFault as fault:
        raise KeyFault(str(fault), *keys) from None
    return spec.model_copy(update={"fit": fit.model_copy(update={"found": found})})


def _with_vine(block: CopulaSpec, keys: KeyPath, folder: Path, reread: bool) -> CopulaSpec:
    if block.file is None:
        return block
    path = _path(folder, block.file)
    if block.found and block.found.of == block.file and not (reread and path.is_file()):
        return block
    _require(path, keys)
    try:
        saved = json.loads(decode(read_bytes(path, 10 * MAX_VINE_BYTES, "vine"), path))
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or not {"structure", "pair copulas"} <= set(saved):
        raise KeyFault(
            f"{block.file} is not a vine. Save one with pyvinecopulib's "
            "`Vinecop.to_file('vine.json')`.",
            *keys,
            "file",
        )
    text = json.dumps(saved, separators=(",", ":"), sort_keys=True)
    if len(text) > MAX_VINE_BYTES:
        raise KeyFault(
            f"the vine is larger than the limit of {MAX_VINE_BYTES / 1e6:g} MB. Truncate it, or "
            "select its pairs from the parametric families.",
            *keys,
            "file",
        )
    return block.model_copy(update={"found": FoundVine(of=block.file, vine=text)})


def _path(folder: Path, name: str) -> Path:
    return folder / (Path(name).expanduser() if name.startswith("~/") else name)


def _require(path: Path, keys: KeyPath) -> None:
    try:
        path.stat()
    except (OSError, ValueError):
        raise KeyFault(
            f"there is no file {quote(path, 300)}.{similar_file(path)} "
            "Paths are relative to the study file.",
            *keys,
            "file",
        ) from None
