# After an example of Straub (2011), Reliability updating with equality information.
inputs:
  X1: {distribution: normal, mean: 10, std: 2}
  X2: {distribution: normal, mean: 10, std: 2}
  X3: {distribution: normal, mean: 10, std: 2}
  X4: {distribution: normal, mean: 10, std: 2}
  X5: {distribution: normal, mean: 10, std: 2}
  X6: {distribution: normal, mean: 10, std: 2}
  X7: {distribution: normal, mean: 10, std: 2}
  X8: {distribution: normal, mean: 10, std: 2}
limit_state:
  outputs:
    margin: 2*X1 + 3*X2 + 6*X3 + 4*X4 - X5 - 2*X6 - 4*X7 - 4*X8
    a: X1 + X2
    b: X2 + X3
    c: X3 + X4
  expression: margin
observed:
  - {formula: a, measured: 20, std: 1}
  - {formula: b, measured: 20, std: 1}
  - {formula: c, measured: 20, std: 1}
noise: {sigma: {margin: 4.5, a: 0.63, b: 0.63, c: 0.63}}  # α = 0.05, and the same share of each spread
budget: 184
reference: {pf: 1.070e-3}
