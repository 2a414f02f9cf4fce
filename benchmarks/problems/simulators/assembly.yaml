# The profit of assembling five products from eight stocks. It has kinks, and little noise.
inputs:
  b1: &stock
    distribution: discrete
    values: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
  b2: *stock
  b3: *stock
  b4: *stock
  b5: *stock
  b6: *stock
  b7: *stock
  b8: *stock
  replicates: {distribution: constant, value: 1, precision: true}
limit_state:
  python: models.py:assembly
  outputs: [profit, se]
  expression: profit - 10.1
noise: {physical: false}
reference: {pf: 5.857e-2}  # by simulation, to 0.2%
