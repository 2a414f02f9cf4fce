# The drifts of ten storeys, which scatter from one ground motion to the next.
name: ten_storeys

inputs:
  pga: {distribution: lognormal, mean: 0.2, cov: 0.6}
  k: {distribution: lognormal, mean: 1, cov: 0.15}
  soft: {distribution: lognormal, mean: 1, cov: 0.1}

limit_state:
  python: models.py:ten_storeys
  outputs: [drift]
  criteria: {sway: 0.028 - drift}

noise: {physical: true}
initial: 20
budget: 280

reference: {pf: 1.015e-3}
