"""The marked regions of the README and the docs, whose text the scoreboard writes.

    <!-- scores: NAME STAMP -->
    a table, or a command's output
    <!-- /scores -->

A region may also lie within a line. The stamp is a digest of all that went into the text, and of
the text itself. So a fresh clone can tell that a region is stale or was edited, without the store.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks.store import digest

REGION = re.compile(r"<!-- scores: (\S+)(?: (\S+))? -->(.*?)<!-- /scores -->", re.DOTALL)


@dataclass(frozen=True)
class Region:
    page: Path
    name: str
    stamp: str | None
    text: str
    # The page above the region.
    above: str

    def is_made_from(self, sources: str) -> bool:
        return self.stamp == digest(sources, self.text)

    def write(self, text: str, sources: str) -> None:
        """The page is read again, since it may have been edited while the trials ran."""
        text = f"\n{text}\n" if self.text.startswith("\n") else text
        marked = f"<!-- scores: {self.name} {digest(sources, text)} -->{text}<!-- /scores -->"
        page = self.page.read_text("utf-8")
        page = REGION.sub(lambda found: marked if found[1] == self.name else found[0], page)
        self.page.write_text(page, "utf-8")


def regions(root: Path) -> list[Region]:
    return [
        Region(page, *found.groups(), found.string[: found.start()])
        for page in (root / "README.md", *sorted(root.glob("docs/**/*.md")))
        for found in REGION.finditer(page.read_text("utf-8"))
    ]
