# Youn and Choi's problem: three criteria, each with the target of its own.
inputs:
  x1: {distribution: normal, mean: 5, std: 0.3}
  x2: {distribution: normal, mean: 5, std: 0.3}
limit_state:
  criteria:
    g1: x1^2 * x2 / 20 - 1
    g2: (x1 + x2 - 5)^2 / 30 + (x1 - x2 - 12)^2 / 120 - 1
    g3: 80 / (x1^2 + 8 * x2 + 5) - 1
target: {beta: 3, of: each}
optimize:
  vary: {x1: [0, 10], x2: [0, 10]}
  minimize: x1 + x2
