# Two load cases, combined with loads that the model does not read.
name: load_cases

inputs:
  P: {distribution: gumbel, mean: 100, std: 20}
  a: {distribution: uniform, lower: 0.2, upper: 0.8}
  w: {distribution: lognormal, mean: 8, cov: 0.15}
  W: {distribution: lognormal, mean: 1.7, cov: 0.05}
  fy: {distribution: lognormal, mean: 355, cov: 0.07}

limit_state:
  python: models.py:load_cases
  outputs: [dead, live]
  criteria: {strength: fy - max(w*dead + P*live)}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 8.63e-4}
