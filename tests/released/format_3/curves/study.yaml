name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
  steps: {distribution: constant, value: 3, precision: true}
limit_state:
  python: model.py:solve
  outputs: [load, shares]
  criteria:
    strength: R - at(load, 2)
    parts: 9 - shares
initial: 14
K: 2
budget: 6
