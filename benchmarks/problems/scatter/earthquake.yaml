# A drift whose record-to-record scatter grows with the shaking.
# The benchmark hides Z from the learner.
name: earthquake

inputs:
  pga: {distribution: lognormal, mean: 0.2, std: 0.12}
  k: {distribution: lognormal, mean: 1, std: 0.15}
  capacity: {distribution: lognormal, mean: 0.03, std: 0.006}
  Z: {distribution: lognormal, mean: 1, std: 0.36}

limit_state:
  expression: capacity - 0.024*(pga/k)**1.1*Z

initial: 10
budget: 320

reference: {pf: 1.702e-03}
