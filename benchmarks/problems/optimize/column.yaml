# A column against buckling, from UQLab's examples of design optimisation.
inputs:
  b: {distribution: constant, value: 250, unit: mm}
  h: {distribution: constant, value: 250, unit: mm}
  k: {distribution: lognormal, mean: 0.6, cov: 0.1}
  E: {distribution: lognormal, mean: 1e4, cov: 0.05, unit: MPa}
  L: {distribution: lognormal, mean: 3000, cov: 0.01, unit: mm}
limit_state:
  expression: k * pi^2 * E * b * h^3 / (12 * L^2) - 1.4622e6
target: {beta: 3}
optimize:
  vary: {b: [150, 350], h: [150, 350]}
  minimize: b * h
  require: [h <= b]
