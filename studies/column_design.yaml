# How large must it be? The smallest column that does not buckle, with β = 3.
# The problem is one of UQLab's examples of design optimisation. Its answer is b = h = 247.8 mm.
name: column-design

inputs:
  b: {distribution: constant, value: 250, unit: mm}   # `check` and `simulate` use these two values
  h: {distribution: constant, value: 250, unit: mm}
  k: {distribution: lognormal, mean: 0.6, cov: 0.1, description: model factor}
  E: {distribution: lognormal, mean: 1e4, cov: 0.05, unit: MPa}
  L: {distribution: lognormal, mean: 3000, cov: 0.01, unit: mm}

limit_state:                # the buckling load less the service load, in N
  expression: k * pi^2 * E * b * h^3 / (12 * L^2) - 1.4622e6

# Adds Gaussian noise to g. Remove this line for a model that is noisy by itself.
noise: {sigma: 66400}

target: {beta: 3}
optimize:
  vary: {b: [150, 350], h: [150, 350]}
  minimize: b * h
  require: [h <= b]         # so that it buckles about the axis that the formula assumes
  confidence: 0.95          # that the target is really met

budget: 190
