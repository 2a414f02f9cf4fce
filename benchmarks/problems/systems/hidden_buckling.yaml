# The check that governs has the larger numbers, so a minimum hides it until it fails.
name: hidden_buckling

inputs:
  P: {distribution: gumbel, mean: 100, std: 22}
  E: {distribution: lognormal, mean: 200, std: 12}
  d: {distribution: normal, mean: 50, std: 1.5}
  fy: {distribution: lognormal, mean: 355, std: 25}
  e: {distribution: lognormal, mean: 4, std: 1.2}
  L: {distribution: normal, mean: 1600, std: 110}
  c: {distribution: lognormal, mean: 1, std: 0.15}

limit_state:
  outputs:
    critical: c*pi**3*E*d**4/64/L**2*1.1
    bow: e*P/400
  criteria:
    buckling: critical - P
    bowing: 3.8 - bow

noise:
  sigma: {critical: 15, bow: 0.15}
  add: true
budget: 256  # 270 runs in all

reference: {pf: 2.051e-03}  # by simulation, to 0.7%
