name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8, characteristic: 0.05}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state:
  outputs: {ratio: exp((S - R)/2), sag: S - 0.1*R}
  criteria: {strong: 1 - ratio, stiff: 4.5 - sag}
noise: {sigma: {ratio: 0.01, sag: 0.05}}
target: {pf: 0.01}
asynchronous: true
K: 2
budget: 15
