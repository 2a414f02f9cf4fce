name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state: {python: "model.py:g"}
asynchronous: true
K: 3
budget: 24
