# The largest loads on three blades, whose scatter is skewed, and shared more under strong gusts.
inputs:
  wind: {distribution: uniform, lower: 4, upper: 25}
  turbulence: {distribution: uniform, lower: 0.05, upper: 0.2}
  shear: {distribution: uniform, lower: 0, upper: 0.4}
  yaw: {distribution: uniform, lower: -10, upper: 10}
  density: {distribution: uniform, lower: 1.1, upper: 1.3}
limit_state:
  python: models.py:three_blades
  outputs: [blade1, blade2, blade3]
  expression: 4.7 - max(blade1, blade2, blade3)
noise: {physical: true}
reference: {pf: 8.67e-3}  # by simulation, to 0.5%
