# Resistance less load, with a hidden factor on the load.
# The benchmark hides Z from the learner.
name: r_s_scatter

inputs:
  R: {distribution: lognormal, mean: 5, std: 0.8}
  S: {distribution: lognormal, mean: 2, std: 0.6}
  Z: {distribution: lognormal, mean: 1, std: 0.1}

limit_state:
  expression: R - S*Z

initial: 10
budget: 310

reference: {pf: 3.153e-03}
