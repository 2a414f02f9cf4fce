name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
  extra: {distribution: constant, value: 0}
limit_state:
  outputs: {margin: R - S + extra}
  criteria: {strong: margin}
noise: {sigma: {margin: 0.02}}
target: {beta: 3}
optimize:
  vary: {extra: [-1, 1]}
  minimize: extra
K: 10
budget: 20
