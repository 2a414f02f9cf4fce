name: stored
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state: {expression: R - S}
noise: {sigma: 0.1, add: true, physical: true}
initial: 10
K: 5
budget: 20
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
