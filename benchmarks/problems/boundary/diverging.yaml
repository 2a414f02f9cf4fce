# A column in bending, with noise on g. Beyond its buckling load the solver gives no value, and that
# region holds half of Pf. The reference is from 1e8 plain samples.
name: diverging
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1}
  M: {distribution: gumbel, mean: 135, cov: 0.2}
  P: {distribution: gumbel, mean: 100, cov: 0.2}
  E: {distribution: lognormal, mean: 200, cov: 0.1}
limit_state:
  expression: R - M - 0.3*P + 0*sqrt(0.985*E - P)
  no_result: failure
noise: {sigma: 12}
budget: 290
reference: {pf: 4.593e-03}
