# High surges come with high waves, and weak clay with weak sand.
inputs:
  surge: {distribution: gumbel, mean: 2.5, std: 0.4}
  wave: {distribution: weibull, shape: 2, scale: 1.2}
  clay: {distribution: lognormal, mean: 4, cov: 0.12}
  sand: {distribution: lognormal, mean: 4, cov: 0.1}
copula:
  - {type: gumbel, inputs: [surge, wave], kendall: 0.5}
  - {type: clayton, inputs: [clay, sand], kendall: 0.4}
limit_state:
  expression: 1.7*sqrt(clay*sand) - surge - 0.6*wave^1.2
noise: {sigma: 0.25}
budget: 110
reference: {pf: 2.009e-3}
