name: stored
folder: "/tmp/stored/curves"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
  steps: {distribution: constant, value: 3.0, precision: true}
limit_state:
  python: "model.py:solve"
  vectorized: false
  reads: [S, steps]
  outputs: [load, shares]
  criteria:
    strength: "R - at(load, 2)"
    parts: 9 - shares
  retries: 0
initial: 14
K: 2
budget: 6
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
