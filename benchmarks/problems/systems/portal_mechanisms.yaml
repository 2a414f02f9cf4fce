# The load factors of a portal frame's three plastic mechanisms.
name: portal_mechanisms

inputs:
  M1: {distribution: lognormal, mean: 140, std: 14}
  M2: {distribution: lognormal, mean: 140, std: 14}
  M3: {distribution: lognormal, mean: 140, std: 14}
  M4: {distribution: lognormal, mean: 140, std: 14}
  M5: {distribution: lognormal, mean: 140, std: 14}
  H: {distribution: gumbel, mean: 50, std: 15}
  V: {distribution: gumbel, mean: 60, std: 12}

limit_state:
  outputs:
    sway: (M1+M2+M4+M5)/(5*H)
    beam: (M2+2*M3+M4)/(5*V)
    mixed: (M1+2*M3+2*M4+M5)/(5*H+5*V)
  criteria:
    by_sway: sway - 1
    by_beam: beam - 1
    by_mixed: mixed - 1

noise:
  sigma: {sway: 0.1, beam: 0.1, mixed: 0.1}
  add: true
budget: 256  # 270 runs in all

reference: {pf: 1.280e-02}  # by simulation, to 0.3%
