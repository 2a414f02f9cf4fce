name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state: {expression: R - S}
noise: {sigma: 0.1, physical: true}
K: 5
budget: 20
