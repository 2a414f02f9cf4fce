# Two load paths; the system fails when both do.
name: redundant_pair

inputs:
  S: {distribution: gumbel, mean: 50, std: 12}
  R1: {distribution: lognormal, mean: 85, std: 10}
  R2: {distribution: lognormal, mean: 90, std: 14}
  share: {distribution: normal, mean: 0.5, std: 0.04}

limit_state:
  outputs:
    n1: 2*S*share
    n2: 2*S*(1-share)
  criteria:
    first: R1 - n1
    second: R2 - n2
  system: parallel

noise:
  sigma: {n1: 10, n2: 10}
  add: true
budget: 230  # 240 runs in all

reference: {pf: 7.406e-03}  # by simulation, to 0.4%
