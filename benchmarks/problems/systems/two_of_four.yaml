# Two of four anchors must go, or the column by the interaction of two noisy forces.
name: two_of_four

inputs:
  F: {distribution: gumbel, mean: 10, std: 2}
  H: {distribution: normal, mean: 0, std: 2}
  k1: {distribution: lognormal, mean: 1, std: 0.15}
  k2: {distribution: lognormal, mean: 1, std: 0.15}
  k3: {distribution: lognormal, mean: 1, std: 0.15}
  k4: {distribution: lognormal, mean: 1, std: 0.15}

limit_state:
  outputs:
    a1: F*k1 + 0.5*H
    a2: F*k2 - 0.5*H
    a3: F*k3 + 0.5*H
    a4: F*k4 - 0.5*H
    N: 4*F
    M: H*(3 + 0.2*F)
  criteria:
    anchor1: 21 - a1
    anchor2: 21 - a2
    anchor3: 21 - a3
    anchor4: 21 - a4
    column: 1 - (N/110)**2 - abs(M)/45
  system: at_least(2, anchor1, anchor2, anchor3, anchor4) or column

noise:
  sigma: {a1: 1.5, a2: 1.5, a3: 1.5, a4: 1.5, N: 5, M: 3}
  add: true
budget: 248  # 260 runs in all

reference: {pf: 2.382e-03}  # by simulation, to 0.5%
