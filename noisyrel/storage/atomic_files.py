"""Writing files so that a reader, or a crash, never meets half of one."""

import json
import math
import os
from pathlib import Path
from typing import Any

from noisyrel.storage.lock import confirm_lock


def strict_json(document: Any) -> str:
    """JSON that any parser takes: numbers that are not finite become null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def replace_file(path: Path, content: str | bytes) -> None:
    """Put `content` at `path` in one step; after a failure the old file is still whole."""
    confirm_lock(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Clear away what a killed writer left. Only the folder's one writer may do so."""
    for draft in folder.glob(".*.tmp"):
        draft.unlink(missing_ok=True)


def read_json(path: Path) -> Any:
    """The document in a file, or None if the file is missing or spoilt."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        return _plain(value.tolist())
    return value
