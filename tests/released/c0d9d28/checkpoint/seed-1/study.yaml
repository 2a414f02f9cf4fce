name: stored
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state: {external: true}
noise: {physical: true}
initial: 10
K: 10
budget: 30
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
