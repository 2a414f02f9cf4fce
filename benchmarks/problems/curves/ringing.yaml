# A decaying oscillation.
name: ringing

inputs:
  A: {distribution: lognormal, mean: 100, cov: 0.2}
  omega: {distribution: lognormal, mean: 6, cov: 0.15}
  zeta: {distribution: lognormal, mean: 0.05, cov: 0.3}

limit_state:
  python: models.py:ringing
  outputs: [u]
  criteria: {travel: 168 - abs(u)}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 9.86e-4}
