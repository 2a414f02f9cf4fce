# The largest of twenty stresses, of either sign, which share their load.
name: twenty_gauges

inputs:
  P: {distribution: gumbel, mean: 1, std: 0.15}
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {distribution: normal, mean: 0, std: 1}
  x4: {distribution: normal, mean: 0, std: 1}
  x5: {distribution: normal, mean: 0, std: 1}
  x6: {distribution: normal, mean: 0, std: 1}
  x7: {distribution: normal, mean: 0, std: 1}

limit_state:
  outputs:
    s1: -111*P*(1 + 0.1*(+0.896*x1 +0.087*x4 -0.436*x5))
    s2: 96*P*(1 + 0.1*(-0.778*x1 -0.604*x2 +0.172*x7))
    s3: 114*P*(1 + 0.1*(-0.446*x1 -0.825*x6 -0.346*x7))
    s4: -106*P*(1 + 0.1*(-0.537*x2 +0.756*x6 +0.373*x7))
    s5: 100*P*(1 + 0.1*(+0.016*x3 -0.999*x6 -0.029*x7))
    s6: 104*P*(1 + 0.1*(-0.772*x1 -0.622*x2 +0.128*x6))
    s7: -109*P*(1 + 0.1*(+0.029*x2 +0.240*x3 -0.970*x6))
    s8: 105*P*(1 + 0.1*(+0.623*x2 -0.166*x6 -0.765*x7))
    s9: 102*P*(1 + 0.1*(+0.197*x5 +0.842*x6 +0.502*x7))
    s10: -108*P*(1 + 0.1*(-0.047*x5 +0.911*x6 -0.409*x7))
    s11: 109*P*(1 + 0.1*(+0.523*x4 -0.328*x5 -0.787*x7))
    s12: 103*P*(1 + 0.1*(-0.550*x1 -0.587*x4 -0.594*x5))
    s13: -111*P*(1 + 0.1*(-0.619*x1 -0.746*x3 +0.247*x6))
    s14: 114*P*(1 + 0.1*(-0.015*x3 -0.993*x5 -0.121*x6))
    s15: 114*P*(1 + 0.1*(+0.545*x4 -0.725*x5 -0.421*x6))
    s16: -103*P*(1 + 0.1*(-0.783*x1 +0.241*x3 -0.573*x5))
    s17: 100*P*(1 + 0.1*(+0.865*x3 +0.174*x4 -0.470*x6))
    s18: 96*P*(1 + 0.1*(-0.842*x1 -0.537*x5 +0.041*x7))
    s19: -105*P*(1 + 0.1*(-0.240*x1 +0.201*x2 -0.950*x3))
    s20: 107*P*(1 + 0.1*(+0.630*x5 +0.079*x6 -0.772*x7))
  criteria:
    stress: 220 - max(abs(s1), abs(s2), abs(s3), abs(s4), abs(s5), abs(s6), abs(s7), abs(s8), abs(s9), abs(s10), abs(s11), abs(s12), abs(s13), abs(s14), abs(s15), abs(s16), abs(s17), abs(s18), abs(s19), abs(s20))

noise:
  sigma: {s1: 15, s2: 15, s3: 15, s4: 15, s5: 15, s6: 15, s7: 15, s8: 15, s9: 15, s10: 15, s11: 15, s12: 15, s13: 15, s14: 15, s15: 15, s16: 15, s17: 15, s18: 15, s19: 15, s20: 15}
  add: true
budget: 264  # 280 runs in all

reference: {pf: 1.389e-03}  # by simulation, to 0.7%
