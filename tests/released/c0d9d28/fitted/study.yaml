name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, fit: {file: loads.csv, column: S}}
  wind: {distribution: gumbel, mean: 20, cov: 0.2}
  wave: {distribution: lognormal, mean: 3, cov: 0.3}
copula:
  - {type: gaussian, correlation: [[R, S, 0.3]]}
  - {type: gumbel, inputs: [wind, wave], kendall: 0.5}
limit_state: {python: "model.py:g"}
data: data.csv
initial: 8
K: 5
budget: 15
