# The stress along a beam, whose peak is a corner that moves with the load.
name: moving_load

inputs:
  P: {distribution: gumbel, mean: 100, std: 20}
  a: {distribution: uniform, lower: 0.2, upper: 0.8}
  w: {distribution: lognormal, mean: 8, cov: 0.15}
  W: {distribution: lognormal, mean: 1.7, cov: 0.05}
  fy: {distribution: lognormal, mean: 355, cov: 0.07}

limit_state:
  python: models.py:moving_load
  outputs: [stress]
  criteria: {strength: fy - max(stress)}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 8.63e-4}
