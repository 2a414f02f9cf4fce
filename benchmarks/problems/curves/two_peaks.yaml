# Two hot spots that different loads drive.
name: two_peaks

inputs:
  P1: {distribution: lognormal, mean: 400, cov: 0.1}
  P2: {distribution: lognormal, mean: 220, cov: 0.3}
  a: {distribution: normal, mean: 0.7, std: 0.03}
  W: {distribution: lognormal, mean: 1.7, cov: 0.05}
  fy: {distribution: lognormal, mean: 355, cov: 0.04}

limit_state:
  python: models.py:two_peaks
  outputs: [stress]
  criteria: {strength: fy - stress}

noise: {physical: false}
initial: 20
budget: 280

reference: {pf: 4.70e-4}
