"""The check on outputs that are reduced from noisy arrays."""

import math

from noisyrel.arrays import Z_95
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.records import Caution

# The standard deviation of log Pf. The correction behind it is about three times as large, and so
# changes Pf by a factor near 2, which is too much to rest on an extrapolation.
LARGEST_ERROR = 0.2


def noisy_peak(found: Diagnostics) -> Caution | None:
    if found.estimate.pf == 0 or (error := found.posterior.denoising_error) <= LARGEST_ERROR:
        return None
    return Caution(
        "noisy_peak",
        "The noise of an array hides where its peak lies, and removing its bias leaves Pf "
        f"uncertain by a factor of {math.exp(min(Z_95 * error, 20)):.2g}. Repeat some runs, which "
        "shows what is noise, or lower the noise. If the critical place is known, use `at`.",
    )
