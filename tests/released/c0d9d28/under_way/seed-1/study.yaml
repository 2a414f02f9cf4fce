name: stored
folder: "/tmp/stored/under_way"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state:
  python: "model.py:g"
  vectorized: false
  retries: 0
initial: 10
K: 3
asynchronous: true
budget: 24
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
