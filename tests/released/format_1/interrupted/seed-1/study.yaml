name: stored
folder: "/tmp/stored"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state:
  python: "model.py:margin"
  vectorized: false
  retries: 0
noise: {sigma: 0.05, add: true}
data: data.csv
initial: 10
K: 3
budget: 30
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
