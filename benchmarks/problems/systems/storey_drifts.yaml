# One check on the largest of five outputs.
name: storey_drifts

inputs:
  W: {distribution: gumbel, mean: 1, std: 0.22}
  k1: {distribution: lognormal, mean: 1, std: 0.13}
  k2: {distribution: lognormal, mean: 1, std: 0.13}
  k3: {distribution: lognormal, mean: 1, std: 0.13}
  k4: {distribution: lognormal, mean: 1, std: 0.13}
  k5: {distribution: lognormal, mean: 1, std: 0.13}

limit_state:
  outputs:
    d1: 0.72*(W/k1)**1.2
    d2: 0.75*(W/k2)**1.2
    d3: 0.74*(W/k3)**1.2
    d4: 0.7*(W/k4)**1.2
    d5: 0.62*(W/k5)**1.2
  criteria:
    drift: 2 - max(d1, d2, d3, d4, d5)

noise:
  sigma: {d1: 0.2, d2: 0.2, d3: 0.2, d4: 0.2, d5: 0.2}
  add: true
budget: 248  # 260 runs in all

reference: {pf: 2.633e-03}  # by simulation, to 0.6%
