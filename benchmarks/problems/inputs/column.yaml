# Concrete fitted to cube tests, which are synthetic: 60 draws from a lognormal distribution.
inputs:
  fc: {distribution: lognormal, fit: {file: cubes.csv, column: strength}}
  fy: {distribution: lognormal, mean: 550, cov: 0.06}
  N: {distribution: normal, mean: 2200, cov: 0.12}
  M: {distribution: gumbel, mean: 60, cov: 0.25}
copula:
  - {type: student, df: 4, correlation: [[fc, fy, 0.3]]}
  - {type: frank, inputs: [N, M], kendall: 0.4}
limit_state:
  expression: 1 - (N / (80*fc + 1.5*fy))^2 - M / (0.35*fy + fc)
noise: {sigma: 0.05}
budget: 110
reference: {pf: 6.470e-3}
