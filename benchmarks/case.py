"""What the scoreboard runs: a study, its truth and its yardstick."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Case:
    # A study in benchmarks/problems/ or studies/, without `.yaml`, or a name from `generated.py`.
    problem: str
    # Edits of the study, as `load_study` takes them.
    keys: dict[str, Any] = field(default_factory=dict)
    # The true Pf, where it is not the study's `reference`, and that of each criterion, in order.
    truth: float | None = None
    criteria: tuple[float, ...] = ()
    # The yardstick is the least relative error after N runs: (σ · hazard + floor) / √N, where σ is
    # the noise added to g, and the hazard is the density of g(X) at zero over Pf.
    hazard: float = 0.0
    floor: float = 0.0
    # One of `subjects.NOISES`, and the correlation of the noise between any two outputs.
    noise: str = "gaussian"
    correlation: float = 0.0
    # An input that the model draws by itself, which the learner sees as physical scatter.
    hidden: str | None = None
    # Judge `pf_noisy` in place of `pf`.
    with_noise: bool = False
    # One of `subjects.TABLES`: the learner starts from such a table of earlier runs.
    table: str | None = None
    # Its parts: so many rows each, with these values of constants.
    rows: tuple[tuple[int, dict[str, float]], ...] = ((200, {}),)
    # On a simulated clock, the runs with the lowest g take this many times as long.
    slowness: float = 1.0
    # A result is also taken after these many runs. It equals that of a run with that budget.
    midway: tuple[int, ...] = ()
    # One of `questions.QUESTIONS`, which is put to a stored run.
    question: str | None = None
    # These two are for the tables, and change no trial.
    label: str = "auto"
    seeds: int = 10

    @property
    def name(self) -> str:
        return Path(self.problem.removesuffix("/study")).name

    @property
    def path(self) -> Path | None:
        """None for a generated problem."""
        places = (
            ROOT / each / f"{self.problem}.yaml" for each in ("benchmarks/problems", "studies")
        )
        return next((path for path in places if path.exists()), None)

    def but(self, keys: dict[str, Any] | None = None, **fields: Any) -> "Case":
        """The same case with further edits of the study, and other fields."""
        return replace(self, keys=self.keys | (keys or {}), **fields)
