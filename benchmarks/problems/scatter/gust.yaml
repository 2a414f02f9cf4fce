# The largest load in ten minutes of wind: a skewed scatter.
# The benchmark hides Z from the learner.
name: gust

inputs:
  V: {distribution: gumbel, mean: 22, std: 3}
  c: {distribution: lognormal, mean: 1, std: 0.1}
  R: {distribution: lognormal, mean: 1900, std: 152.0}
  Z: {distribution: gumbel, mean: 1, std: 0.16}

limit_state:
  expression: R - c*V**2*Z

initial: 10
budget: 320

reference: {pf: 2.346e-04}
