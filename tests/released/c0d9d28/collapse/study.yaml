name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state:
  outputs: {margin: R - S + 0*sqrt(R - S + 0.05), sealed: "where(S < 4.6, 1, 0)"}
  criteria: {strong: margin, seal: sealed}
  binary: [sealed]
  no_result: failure
noise: {sigma: {margin: 0.05}}
K: 10
budget: 30
