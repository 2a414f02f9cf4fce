name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state: {external: true}
noise: {physical: true}
K: 10
budget: 30
