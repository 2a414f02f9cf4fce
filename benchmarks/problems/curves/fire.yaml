# A temperature over time, checked at its peak and at a fixed time.
name: fire

inputs:
  q: {distribution: lognormal, mean: 400, cov: 0.15}
  peak: {distribution: lognormal, mean: 35, cov: 0.25}
  shape: {distribution: lognormal, mean: 1.5, cov: 0.2}

limit_state:
  python: models.py:fire
  outputs: [T]
  criteria: {peak: 650 - max(T), early: '590 - at(T, 20)'}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 1.607e-3}
