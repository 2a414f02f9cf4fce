# A cable of 19 wires, some of them broken, under one to three vehicles.
inputs:
  broken: {distribution: poisson, params: {mu: 2}}
  vehicles: {distribution: discrete, values: [1, 2, 3], probabilities: [0.7, 0.25, 0.05]}
  strength: {distribution: lognormal, mean: 10, cov: 0.08}
  weight: {distribution: gumbel, mean: 25, cov: 0.2}
limit_state:
  expression: (19 - broken)*strength - 50 - vehicles^0.9*weight
noise: {sigma: 6}
budget: 110
reference: {pf: 1.141e-3}
