# Kuschel and Rackwitz's short column under an axial force and a moment.
inputs:
  b: {distribution: constant, value: 10}
  h: {distribution: constant, value: 20}
  P: {distribution: normal, mean: 500, std: 100}
  M: {distribution: normal, mean: 2000, std: 400}
  Y: {distribution: lognormal, mean: 5, std: 0.5}
copula: {correlation: [[P, M, 0.5]]}
limit_state:
  expression: 1 - 4 * M / (b * h^2 * Y) - (P / (b * h * Y))^2
target: {beta: 2.5}
optimize:
  vary: {b: [5, 15], h: [15, 25]}
  minimize: b * h
