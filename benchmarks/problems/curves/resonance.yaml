# A frequency response, whose narrow peak moves with the stiffness and the mass.
name: resonance

inputs:
  k: {distribution: lognormal, mean: 1, cov: 0.1}
  m: {distribution: lognormal, mean: 1, cov: 0.06}
  zeta: {distribution: lognormal, mean: 0.1, cov: 0.2}
  F: {distribution: lognormal, mean: 1, cov: 0.15}
  limit: {distribution: lognormal, mean: 12, cov: 0.05}

limit_state:
  python: models.py:resonance
  outputs: [response]
  criteria: {peak: limit - max(response)}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 7.76e-4}
