name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state:
  expression: R - S + 0*sqrt(R - S + 0.05)
  no_result: failure
noise: {sigma: 0.05}
K: 5
budget: 25
