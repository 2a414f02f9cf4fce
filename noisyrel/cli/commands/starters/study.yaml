# A study for noisyrel. It runs as it is; then replace the inputs and the limit state by your own.
#
#   noisyrel check study.yaml    shows the inputs and tries the model once
#   noisyrel run study.yaml      finds Pf; run it again to resume

# description: The project, the client and the scope. This text heads the report.

# `mean` and `std` (or `cov`) are the moments of the variable itself, whatever its distribution.
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1, unit: kN, description: resistance}
  S: {distribution: gumbel, mean: 150, std: 25, unit: kN, description: load}

# Inputs are independent unless a copula ties them.
# copula:
#   type: gaussian
#   correlation: [[R, S, 0.3]]

# The model g, which fails where g <= 0. Keep one of these four kinds.
limit_state:
  expression: R - S

  # python: model.py:g                # called as g(R=..., S=...)

  # command: ./solve {{R}} {{S}}      # a program whose last line of output is g
  # timeout: 600

  # external: true                    # experiments, through `noisyrel ask` and `noisyrel tell`

  # With several checks, let the model give its outputs, and write these in place of `expression`.
  # outputs: [stress, tip]            # a Python function returns them as a dict
  # criteria: {yielding: R - stress, sagging: 40 - tip}

# The noise of a mesh or a sensor is removed: for such a model, write {physical: false}.
# Real scatter (ground motions, waves, specimens) is part of the risk: write {physical: true}.
noise: {sigma: 10}                    # adds noise, so that this example has some to remove

initial: 10                           # model runs in the first design
budget: 100                           # model runs after those
K: 1                                  # runs per iteration; more than 1 lets --workers share them
# stop: {tolerance: 0.2}              # end early once the 95% interval is within 20% of Pf
# data: runs.csv                      # earlier runs: a column per input and a column g
seed: 1
