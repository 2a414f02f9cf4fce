# The heave of a floating platform in a random 3-hour sea state. It is largest in high waves near
# the platform's natural period. Hs and Tz follow the model of Vanem and Bitner-Gregersen (2012).
# The platform is made up, and a formula stands in for its simulation.
# `noisyrel check offshore.yaml --plot inputs.png` draws the inputs.
name: offshore

inputs:
  Hs:
    description: significant wave height
    unit: m
    distribution: weibull
    scale: 2.776
    shape: 1.471
    loc: 0.8888
  Tz:                       # higher seas have longer waves: these parameters are formulas of Hs
    description: zero-crossing period
    unit: s
    distribution: lognormal
    mu_log: 0.1 + 1.489*Hs^0.1901
    sigma_log: 0.04 + 0.1748*exp(-0.2243*Hs)
  stroke:                   # as a design code states it: 5% lie below 12 m
    description: the heave that the riser can take
    unit: m
    distribution: lognormal
    fractile: [0.05, 12]
    cov: 0.07

limit_state:                # failure where g <= 0
  let:
    ratio: 11 / Tz          # the natural period is 11 s
    gain: 1 / sqrt((1 - ratio^2)^2 + (0.7*ratio)^2)
  expression: stroke - 0.75*gain*Hs

noise: {sigma: 0.5}         # a simulation of one sea state would scatter by itself

budget: 140
seed: 1

reference: {pf: 6.005e-4}   # by quadrature; the learner never sees it
