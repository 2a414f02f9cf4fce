name: stored
folder: "/tmp/stored/data"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state: {expression: R - S}
noise: {sigma: 0.05, add: true}
data: data.csv
initial: 0
K: 1
budget: 10
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
