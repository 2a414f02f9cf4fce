# A beam in the words of a design code: a fractile, a 50-year maximum and a heavy tail.
inputs:
  fy: {distribution: lognormal, fractile: [0.05, 355], cov: 0.07}
  G: {distribution: normal, mean: 30, cov: 0.1}
  Q: {distribution: gumbel, mean: 20, cov: 0.3, maximum_of: 50}
  W: {distribution: gev, loc: 3, scale: 0.5, xi: 0.15}
limit_state:
  expression: 0.3*fy - G - Q - 4*W
noise: {sigma: 3}
budget: 110
reference: {pf: 1.442e-3}
