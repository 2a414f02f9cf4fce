# A tower's base moment: the turbulence depends on the wind, and so do the waves.
inputs:
  Hs: {distribution: weibull, shape: 2 + 0.1*U, scale: 1.2 + 0.08*U^1.3}
  turbulence: {distribution: lognormal, mean: 0.14*(0.75*U + 3.8), std: 0.2}
  U: {distribution: weibull, shape: 2, scale: 10}
  R: {distribution: lognormal, mean: 115, cov: 0.1}
limit_state:
  expression: R - 0.05*(U + 3*turbulence)^2 - 6*Hs
noise: {sigma: 6}
budget: 110
reference: {pf: 7.017e-4}
