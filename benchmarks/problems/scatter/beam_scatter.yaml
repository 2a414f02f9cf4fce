# A beam's sag, with a hidden modulus.
# The benchmark hides Z from the learner.
name: beam_scatter

inputs:
  p: {distribution: lognormal, mean: 10000.0, std: 2000.0}
  L: {distribution: lognormal, mean: 5, std: 0.05}
  b: {distribution: lognormal, mean: 0.15, std: 0.0075}
  h: {distribution: lognormal, mean: 0.3, std: 0.015}
  Z: {distribution: lognormal, mean: 30000000000.0, std: 4500000000.0}

limit_state:
  expression: 0.02 - 5*p*L**4/(32*Z*b*h**3)

initial: 10
budget: 330

reference: {pf: 1.018e-03}
