# Eight members of independent size, as one array.
name: members

inputs:
  P: {distribution: lognormal, mean: 200, cov: 0.08}
  A1: {distribution: lognormal, mean: 1, cov: 0.12}
  A2: {distribution: lognormal, mean: 1, cov: 0.12}
  A3: {distribution: lognormal, mean: 1, cov: 0.12}
  A4: {distribution: lognormal, mean: 1, cov: 0.12}
  A5: {distribution: lognormal, mean: 1, cov: 0.12}
  A6: {distribution: lognormal, mean: 1, cov: 0.12}
  A7: {distribution: lognormal, mean: 1, cov: 0.12}
  A8: {distribution: lognormal, mean: 1, cov: 0.12}

limit_state:
  python: models.py:members
  outputs: [stress]
  criteria: {strength: 335 - max(stress)}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 1.456e-3}
