"""Progress on standard error: a live display on a terminal, plain lines in a log."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.options import print_note
from noisyrel.errors import NoisyrelError
from noisyrel.records import Progress

if TYPE_CHECKING:
    from noisyrel.runs.replications import Ending, Replication

# A log gets a line for each tenth of the run, and one at least this often while work finishes.
SECONDS_BETWEEN_LINES = 30.0
REFRESHES_PER_SECOND = 4


class Pace:
    """The time left, from the latest steps, since iterations slow down as the design grows."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque(maxlen=200)

    def mark(self, now: float, done: int) -> None:
        if not self._marks or done > self._marks[-1][1]:
            self._marks.append((now, done))

    def seconds_left(self, now: float, total: int) -> float | None:
        if len(self._marks) < 2:
            return None
        (start, first), (end, last) = self._marks[0], self._marks[-1]
        each = (end - start) / (last - first)
        return each * (total - last) - min(now - end, each) if last < total else None


class _Meter:
    """A title, a bar, a count and the time left."""

    def __init__(self, title: str, unit: str, total: int = 0) -> None:
        self.title, self.unit = title, unit
        self.done, self.total = 0, total
        self.remark = ""
        self.pace = Pace()

    def caption(self) -> str:
        left = self.pace.seconds_left(time.monotonic(), self.total)
        time_left = "" if left is None or left < 1 else f"{numbers.duration(left)} left"
        count = f"{self.done}/{self.total} {self.unit}" if self.total else "starting"
        return ", ".join(filter(None, (count, self.remark, time_left)))

    def __rich__(self) -> RenderableType:
        line = Table.grid(padding=(0, 2))
        bar = ProgressBar(total=self.total or None, completed=self.done, width=24)
        line.add_row(Text(self.title, "bold"), bar, Text(self.caption()))
        return line


class _RunDisplay:
    def __init__(self, name: str) -> None:
        self._meter = _Meter(name, "evaluations")
        self._facts: list[tuple[str, str]] = []
        self._last_line: tuple[float, int] | None = None

    def update(self, progress: Progress) -> None:
        meter, estimate = self._meter, progress.estimate
        meter.done, meter.total = progress.done, progress.total
        meter.remark = f"{progress.failed} failed" if progress.failed else ""
        if progress.replaying:
            meter.remark = "reading the journal"
        else:
            meter.pace.mark(time.monotonic(), progress.done)
        if estimate is not None:
            # The result's interval also covers other models, and may be wider. Any line may be
            # the last, since a run can stop early.
            more = estimate.runs_to_10_percent
            is_due = more == 0 or progress.done >= progress.total
            self._facts = [
                ("provisional Pf", numbers.probability(estimate.pf)),
                ("provisional 95% interval", numbers.interval(estimate.pf_low, estimate.pf_high)),
                ("noise std", f"{estimate.noise_std:.3g}"),
                (
                    "±10% precision",
                    "to be checked on the result" if is_due else numbers.forecast(more),
                ),
            ]

    def log(self, progress: Progress) -> None:
        if progress.replaying:
            return
        now, tenth = time.monotonic(), 10 * progress.done // max(progress.total, 1)
        self.update(progress)
        last = self._last_line
        if last is None or tenth > last[1] or now > last[0] + SECONDS_BETWEEN_LINES:
            self._last_line = now, tenth
            parts = [self._meter.caption(), *(f"{label} {value}" for label, value in self._facts)]
            print_note(f"{self._meter.title}: {'; '.join(parts)}")

    def __rich__(self) -> RenderableType:
        facts = Table.grid(padding=(0, 2))
        for place, (label, value) in enumerate(self._facts):
            facts.add_row(Text(f"  {label}", "dim"), Text(value, "" if place else "bold"))
        return Group(self._meter, facts)


@contextmanager
def showing_progress(name: str, quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A function to pass to `run` as `progress`."""
    display = _RunDisplay(name)
    with _live(display, quiet) as is_live:
        yield None if quiet else display.update if is_live else display.log


@contextmanager
def showing_runs(total: int, quiet: bool) -> Iterator[Callable[[Replication, Ending], None]]:
    """A function to call as each of many runs ends."""
    meter = _Meter("noisyrel", "runs", total)
    meter.pace.mark(time.monotonic(), 0)

    def show(replication: Replication, ending: Ending) -> None:
        meter.done += 1
        meter.pace.mark(time.monotonic(), meter.done)
        place = f"[{meter.done}/{total}] {replication.folder}"
        if isinstance(ending, NoisyrelError):
            print_note(f"{place}: stopped. {str(ending).splitlines()[0]}")
        elif not quiet:
            codes = ", ".join(warning["code"] for warning in ending.warnings)
            remark = "" if ending.reliable else f", not reliable ({codes})"
            band = numbers.interval(*ending.pf_interval)
            print_note(f"{place}: Pf {numbers.probability(ending.pf)} ({band}){remark}")

    with _live(meter, quiet):
        yield show


@contextmanager
def _live(display: RenderableType, quiet: bool) -> Iterator[bool]:
    """Keep `display` on the screen, if there is a screen, and say whether there is."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    if quiet or not console.file.isatty() or console.is_dumb_terminal:
        yield False
        return
    with Live(display, console=console, transient=True, refresh_per_second=REFRESHES_PER_SECOND):
        yield True
