"""A three-storey shear frame in OpenSees, shaken by a synthetic ground motion. Units: kN, m, s.

Each storey yields, hardens, and then loses strength, while gravity pulls it further (P-delta).
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openseespy.opensees as ops

GRAVITY, HEIGHT = 9.81, 3.2
# Each storey's stiffness and strength, as a share of the ground storey's.
TAPER = (1.0, 0.85, 0.55)
STEP, STEPS = 0.02, 400
# The soil's own circular frequency and damping.
SOIL_FREQUENCY, SOIL_DAMPING = 12.0, 0.6
# Past this drift ratio the frame is falling over, even if the solver still converges.
FALLING = 0.1


class CollapseError(Exception):
    """There are no drifts to report."""


def drifts(pga, strength, stiffness, mass, damping, seed):
    """The peak drift of each storey, in per cent of its height."""
    _build(strength, stiffness, mass, damping)
    motion = pga * GRAVITY * ground_motion(seed)
    ops.timeSeries("Path", 1, "-dt", STEP, "-values", *motion.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    with TemporaryDirectory() as folder:
        peaks = Path(folder, "peaks.out")
        ops.recorder("EnvelopeElement", "-file", str(peaks), "-ele", 1, 2, 3, "deformation")
        diverged = ops.analyze(STEPS, STEP) != 0
        ops.wipe()  # writes the envelope
        if diverged:
            raise CollapseError("the analysis diverged")
        ratios = np.loadtxt(peaks)[-1] / HEIGHT
    if ratios.max() > FALLING:
        raise CollapseError(f"storey {ratios.argmax() + 1} fell over")
    return {f"d{storey}": 100 * ratio for storey, ratio in enumerate(ratios, 1)}


def ground_motion(seed):
    """White noise through a Kanai-Tajimi filter, which swells and dies away. Its peak is 1."""
    noise = np.fft.rfft(np.random.default_rng(seed).standard_normal(STEPS))
    ratio = 2 * np.pi * np.fft.rfftfreq(STEPS, STEP) / SOIL_FREQUENCY
    soil = (1 + 2j * SOIL_DAMPING * ratio) / (1 - ratio**2 + 2j * SOIL_DAMPING * ratio)
    without_drift = ratio**2 / (ratio**2 + 0.1**2)
    time = STEP * np.arange(STEPS)
    envelope = np.minimum(time, 1) ** 2 * np.exp(-np.maximum(time - 5, 0))
    motion = envelope * np.fft.irfft(noise * soil * without_drift)
    return motion / np.abs(motion).max()


def _build(strength, stiffness, mass, damping):
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for storey, share in enumerate(TAPER, 1):
        force, drift = share * strength, strength / stiffness
        backbone = [force, drift, 1.1 * force, 3 * drift, 0.2 * force, 9 * drift]
        mirrored = [-value for value in backbone]
        weight_above = (len(TAPER) + 1 - storey) * mass * GRAVITY
        ops.uniaxialMaterial("Hysteretic", 10 + storey, *backbone, *mirrored, 1.0, 1.0, 0.0, 0.0)
        ops.uniaxialMaterial("Elastic", 20 + storey, -weight_above / HEIGHT)
        ops.uniaxialMaterial("Parallel", storey, 10 + storey, 20 + storey)
        ops.node(storey, 0.0, "-mass", mass)
        ops.element("zeroLength", storey, storey - 1, storey, "-mat", storey, "-dir", 1)
    first_frequency = 0.42 * (stiffness / mass) ** 0.5
    ops.rayleigh(2 * damping * first_frequency, 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
