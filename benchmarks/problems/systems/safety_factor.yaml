# One noisy output, checked as a factor of safety. `capacity - u` is the same event.
name: safety_factor

inputs:
  F: {distribution: gumbel, mean: 20, std: 4}
  k: {distribution: lognormal, mean: 1, std: 0.1}
  capacity: {distribution: lognormal, mean: 44, std: 3.5}

limit_state:
  outputs:
    u: F/k
  criteria:
    factor: capacity/u - 1

noise:
  sigma: {u: 7}
  add: true
budget: 220  # 230 runs in all

reference: {pf: 9.824e-04}  # by simulation, to 1.0%
