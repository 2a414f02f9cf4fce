# A crack that grows exponentially, and is computed with an error of 3%.
time: {periods: 30, unit: year}
inputs:
  a0: {distribution: lognormal, mean: 0.5, cov: 0.5}
  c: {distribution: lognormal, mean: 1.6e-5, cov: 0.25}
  S: {distribution: normal, mean: 55, std: 6}
  critical: {distribution: lognormal, mean: 20, cov: 0.1}
  detectable: {distribution: lognormal, mean: 2, cov: 0.4}
limit_state:
  python: crack.py:sizes
  outputs: [a]
  expression: critical - a
noise: {sigma: {a: 0.03*a}, add: true}
budget: 190
reference: {pf: 2.20e-3}
