name: stored
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
  extra: {distribution: constant, value: 0.0}
limit_state:
  outputs: {margin: R - S + extra}
  criteria: {strong: margin}
noise:
  sigma: {margin: 0.02}
  add: true
initial: 10
K: 10
budget: 20
method: auto
surrogate: {noise_ratio: estimate}
target: {beta: 3.0, of: system}
optimize:
  vary:
    extra: [-1.0, 1.0]
  minimize: extra
  require: []
  confidence: 0.95
seed: 1
