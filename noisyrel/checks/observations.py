"""The check on observations that the model finds very unlikely, so that one of the two is wrong."""

from scipy.special import chdtrc

from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.records import Caution
from noisyrel.system.branches import tolerances

# That is 3.3 standard deviations for one reading.
UNLIKELY = 1e-3


def unlikely_observation(found: Diagnostics) -> Caution | None:
    """The statistic is how far the inputs must move to explain the observations, plus how far the
    readings are missed even then, both squared. For a linear model it has a χ² distribution."""
    margin, condition = found.margin, found.posterior.failure.condition
    if condition is None:
        return None
    of_others = float(condition.weights.sum()) or 1.0
    chance = condition.pf / of_others  # of the survival
    if len(condition.weights):
        inputs = margin.dimension - len(margin.branches.tolerances)
        u, z = condition.points[:, :inputs], condition.points[:, inputs:]
        # Before any observation, each square has the mean 1, and that of a tolerance the mean 2.
        squares = (u**2 - 1).sum(axis=1) + (tolerances(z) ** 2 - 2).sum(axis=1)
        statistic = max(condition.weights @ squares / of_others, 0)
        chance = min(chance, float(chdtrc(len(margin.criteria.observed), statistic)))
    if chance >= UNLIKELY:
        return None
    return Caution(
        "unlikely_observation",
        f"The model gives observations as unusual as these a probability of about {chance:.0e}. "
        "So the model, the inputs' distributions or a reading is probably wrong, and Pf with it. "
        "Check each entry of `observed`, its unit and its `std`.",
    )
