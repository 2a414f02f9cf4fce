# After an example of Straub (2011), Reliability updating with equality information.
inputs:
  strength: {distribution: weibull, shape: 3, scale: 10}
limit_state:
  outputs: {R: strength}
  expression: R - 2
observed:
  - {formula: R, measured: 6, std: 1}
noise: {sigma: {R: 0.72}}  # α = 0.05
budget: 190
reference: {pf: 3.54e-6}
