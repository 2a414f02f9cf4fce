# A Monte Carlo code that states its own standard error, which falls with the number of particles.
inputs:
  radius: {distribution: normal, mean: 10, std: 0.15}
  enrichment: {distribution: normal, mean: 4, std: 0.1}
  density: {distribution: normal, mean: 1, std: 0.02}
  absorber: {distribution: normal, mean: 1, std: 0.3}
  particles: {distribution: constant, value: 25000, precision: true}
  honesty: {distribution: constant, value: 1}
limit_state:
  python: models.py:criticality
  outputs: [keff, keff_se]
  expression: 0.91 - keff
noise: {sigma: {keff: keff_se}, add: false}
reference: {pf: 2.338e-2}  # by simulation, to 0.3%
