# Eight members, each with its own utilisation.
name: eight_members

inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {distribution: normal, mean: 0, std: 1}
  x4: {distribution: normal, mean: 0, std: 1}
  x5: {distribution: normal, mean: 0, std: 1}
  x6: {distribution: normal, mean: 0, std: 1}
  x7: {distribution: normal, mean: 0, std: 1}
  x8: {distribution: normal, mean: 0, std: 1}

limit_state:
  outputs:
    use1: 0.55*exp(0.172*(-0.153*x1 +0.259*x2 -0.494*x4 -0.816*x5))
    use2: 0.55*exp(0.172*(+0.124*x1 +0.744*x2 -0.561*x3 +0.341*x4))
    use3: 0.55*exp(0.172*(-0.794*x1 -0.533*x4 -0.289*x5 -0.038*x7))
    use4: 0.55*exp(0.172*(-0.298*x4 +0.420*x5 +0.207*x7 -0.832*x8))
    use5: 0.55*exp(0.172*(-0.230*x2 -0.973*x3 -0.029*x4 +0.016*x5))
    use6: 0.55*exp(0.172*(-0.624*x1 +0.658*x2 +0.403*x5 +0.126*x7))
    use7: 0.55*exp(0.172*(-0.117*x1 +0.022*x2 +0.017*x6 -0.993*x7))
    use8: 0.55*exp(0.172*(-0.414*x2 -0.541*x3 -0.163*x5 +0.714*x7))
  criteria:
    member1: 1 - use1
    member2: 1 - use2
    member3: 1 - use3
    member4: 1 - use4
    member5: 1 - use5
    member6: 1 - use6
    member7: 1 - use7
    member8: 1 - use8

noise:
  sigma: {use1: 0.1, use2: 0.1, use3: 0.1, use4: 0.1, use5: 0.1, use6: 0.1, use7: 0.1, use8: 0.1}
  add: true
budget: 264  # 280 runs in all

reference: {pf: 2.031e-03}  # by simulation, to 0.7%
