# Five slightly curved modes in 20 inputs.
name: five_modes_20

inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {distribution: normal, mean: 0, std: 1}
  x4: {distribution: normal, mean: 0, std: 1}
  x5: {distribution: normal, mean: 0, std: 1}
  x6: {distribution: normal, mean: 0, std: 1}
  x7: {distribution: normal, mean: 0, std: 1}
  x8: {distribution: normal, mean: 0, std: 1}
  x9: {distribution: normal, mean: 0, std: 1}
  x10: {distribution: normal, mean: 0, std: 1}
  x11: {distribution: normal, mean: 0, std: 1}
  x12: {distribution: normal, mean: 0, std: 1}
  x13: {distribution: normal, mean: 0, std: 1}
  x14: {distribution: normal, mean: 0, std: 1}
  x15: {distribution: normal, mean: 0, std: 1}
  x16: {distribution: normal, mean: 0, std: 1}
  x17: {distribution: normal, mean: 0, std: 1}
  x18: {distribution: normal, mean: 0, std: 1}
  x19: {distribution: normal, mean: 0, std: 1}
  x20: {distribution: normal, mean: 0, std: 1}

limit_state:
  outputs:
    r1: +0.097*x1 -0.011*x3 +0.692*x4 -0.203*x5 -0.036*x8 -0.311*x12 +0.433*x16 +0.431*x17 + 0.03*x1**2
    r2: -0.130*x7 -0.463*x8 -0.350*x9 +0.152*x10 -0.410*x13 -0.434*x14 -0.381*x16 +0.349*x17 + 0.03*x2**2
    r3: -0.075*x2 -0.170*x3 +0.490*x5 -0.189*x11 +0.097*x14 -0.461*x15 -0.129*x18 -0.672*x20 + 0.03*x3**2
    r4: +0.319*x4 -0.331*x7 -0.216*x8 +0.122*x10 +0.609*x14 -0.223*x16 +0.006*x17 -0.554*x18 + 0.03*x4**2
    r5: -0.009*x1 -0.183*x3 +0.259*x4 +0.154*x5 -0.632*x6 -0.317*x10 -0.612*x11 +0.032*x13 + 0.03*x5**2
  criteria:
    mode1: 3.6 - r1
    mode2: 3.7 - r2
    mode3: 3.7 - r3
    mode4: 3.8 - r4
    mode5: 3.9 - r5

noise:
  sigma: {r1: 0.4, r2: 0.4, r3: 0.4, r4: 0.4, r5: 0.4}
  add: true
budget: 360  # 400 runs in all

reference: {pf: 5.915e-04}  # by simulation, to 1.3%
