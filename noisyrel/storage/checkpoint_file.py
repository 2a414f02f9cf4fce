"""The checkpoint's file: arrays and one JSON text in a zip, whose checksums show any damage.

It only saves time. One that cannot be written, cannot be read or is of other code is left out.
"""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.storage.atomic_files import replace_file
from noisyrel.storage.result import versions
from noisyrel.storage.run_folder import CHECKPOINT

if TYPE_CHECKING:
    from noisyrel.learning.checkpoint import Checkpoint


def write_checkpoint(folder: Path, checkpoint: Checkpoint | None) -> None:
    """None leaves the file as it is."""
    if checkpoint is None:
        return
    arrays, content = checkpoint.arrays, BytesIO()
    text = json.dumps([_code(), checkpoint.past, checkpoint.values, len(arrays)])
    np.savez(content, *arrays, text=np.frombuffer(text.encode(), np.uint8))
    with suppress(OSError):
        replace_file(folder / CHECKPOINT, content.getvalue())


def read_checkpoint(folder: Path) -> Checkpoint | None:
    from noisyrel.learning.checkpoint import Checkpoint

    own = _code()  # At the start of a run, since an upgrade may replace the files while it lasts.
    # Damage to a zip's headers or an array's raises errors of many kinds.
    with suppress(Exception), (folder / CHECKPOINT).open("rb") as file:
        stored = np.load(file, allow_pickle=False)
        code, past, values, count = json.loads(stored["text"].tobytes())
        if code == own and stored.zip.testzip() is None:
            arrays = [stored[f"arr_{place}"] for place in range(count)]
            return Checkpoint(past, values, arrays)
    return None


@cache
def _code() -> dict[str, Any]:
    """The source counts too, since it changes between two releases."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return versions() | {"source": digest.hexdigest()}
