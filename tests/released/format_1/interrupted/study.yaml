name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state: {python: "model.py:margin"}
noise: {sigma: 0.05, add: true}
data: data.csv
initial: 10
K: 3
budget: 30
