# A cantilever checked for stress, shear and deflection, each in its own units.
name: beam_three_checks

inputs:
  P: {distribution: gumbel, mean: 10, std: 2}
  L: {distribution: normal, mean: 2000, std: 20}
  b: {distribution: normal, mean: 60, std: 1.8}
  h: {distribution: normal, mean: 110, std: 3}
  E: {distribution: lognormal, mean: 205000.0, std: 14000.0}
  fy: {distribution: lognormal, mean: 355, std: 28}

limit_state:
  outputs:
    stress: 6e3*P*L/(b*h**2)
    shear: 1.5e3*P/(b*h)
    tip: 4e3*P*L**3/(E*b*h**3)
  criteria:
    yielding: fy - stress
    shearing: 5.2 - shear
    sagging: 42 - tip

noise:
  sigma: {stress: 25, shear: 0.4, tip: 3.5}
  add: true
budget: 248  # 260 runs in all

reference: {pf: 1.390e-03}  # by simulation, to 0.9%
