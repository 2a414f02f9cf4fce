"""One noisy four-branch analysis by OpenTURNS. It imports nothing of ours, to be timed whole.

python -m benchmarks.speed.openturns_run --sigma 0.36 --samples 10000
"""

import argparse
import json
import math
import random

import openturns as ot
import openturns.experimental as experimental

INITIAL = 10
INPUTS = ot.Normal(2)
# The thresholds of convergence are out of reach, so that the whole budget is spent.
CRITERIA = {
    "u": lambda: experimental.ActiveLearningUFunction(0.0, 1e300),
    "eff": lambda: experimental.ActiveLearningEFFFunction(0.0, 1e-300),
    "gmm": lambda: experimental.ActiveLearningGMMFunction(0.0, 1e-300, INPUTS, 0.01),
}


KERNELS = {
    "matern": lambda: ot.MaternModel([2.0, 2.0], 2.5),
    "gaussian": lambda: ot.SquaredExponential([2.0, 2.0]),
}


def four_branch(x1: float, x2: float) -> float:
    along, across = abs(x1 + x2), abs(x1 - x2)
    return min(3 + 0.1 * across**2 - along / math.sqrt(2), 6 / math.sqrt(2) - across)


def analyse(
    sigma: float,
    samples: int,
    budget: int,
    criterion: str,
    kernel: str,
    optimiser: str,
    block: int,
    seed: int,
) -> dict[str, float]:
    ot.ResourceMap.SetAsString("GaussianProcessFitter-DefaultOptimizationAlgorithm", optimiser)
    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    noise = random.Random(seed)
    model = ot.PythonFunction(2, 1, lambda x: [four_branch(*x) + noise.gauss(0, sigma)])

    # From the inputs' own law, the first design rarely reveals all four branches.
    design = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(-4, 4)] * 2), INITIAL).generate()
    covariance = KERNELS[kernel]()
    covariance.setNuggetFactor(0.05)
    covariance.activateNuggetFactor(True)
    basis = ot.ConstantBasisFactory(2).build()
    fitter = ot.GaussianProcessFitter(design, model(design), covariance, basis)

    output = ot.CompositeRandomVector(model, ot.RandomVector(INPUTS))
    sampler = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
    # The default evaluates the surrogate point by point. A block must not outnumber the chains.
    block = min(samples // 10, block)
    sampler.setBlockSize(block)
    sampler.setMaximumOuterSampling(samples // block)

    algorithm = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, sampler, CRITERIA[criterion]()
    )
    algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.setMaximumIterations(budget)
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.run()
    result = algorithm.getResult()
    return {
        "pf": result.getProbabilityEstimate(),
        "evaluations": INITIAL + result.getFunctionCallNumber(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sigma", type=float, required=True)
    parser.add_argument("--samples", type=int, required=True, help="in each level")
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--criterion", choices=CRITERIA, default="eff")
    parser.add_argument("--kernel", choices=KERNELS, default="matern")
    parser.add_argument("--optimiser", default="TNC", help="of the hyperparameters")
    parser.add_argument("--block", type=int, default=100, help="points in one prediction")
    parser.add_argument("--seed", type=int, default=1)
    print(json.dumps(analyse(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
