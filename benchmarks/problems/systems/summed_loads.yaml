# A noisy resistance of three inputs, against a load that only the criterion reads.
name: summed_loads

inputs:
  fy: {distribution: lognormal, mean: 350, cov: 0.07}
  b: {distribution: lognormal, mean: 1, cov: 0.05}
  h: {distribution: lognormal, mean: 1, cov: 0.04}
  Q: {distribution: normal, mean: 220, std: 20}

limit_state:
  outputs:
    R: fy * b * h**2
  criteria:
    bending: R - Q

noise:
  sigma: {R: 10}
  add: true
budget: 100

reference: {pf: 7.061e-04}  # by quadrature
