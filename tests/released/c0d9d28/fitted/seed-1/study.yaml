name: stored
folder: "/tmp/stored/fitted"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S:
    distribution: normal
    fit:
      file: loads.csv
      column: S
      found:
        of: normal to S in loads.csv
        digest: aebbaf93c5b11ed5
        size: 40
        parameters: {loc: 2.0, scale: 0.886095593037}
        p_value: 1.0
        sample: [-0.018, 0.397, 0.619, 0.779, 0.908, 1.017, 1.114, 1.201, 1.282, 1.357, 1.428, 1.495, 1.56, 1.623, 1.683, 1.743, 1.801, 1.858, 1.915, 1.972, 2.028, 2.085, 2.142, 2.199, 2.257, 2.317, 2.377, 2.44, 2.505, 2.572, 2.643, 2.718, 2.799, 2.886, 2.983, 3.092, 3.221, 3.381, 3.603, 4.018]
  wind: {distribution: gumbel, mean: 20.0, cov: 0.2}
  wave: {distribution: lognormal, mean: 3.0, cov: 0.3}
copula:
- type: gaussian
  correlation:
  - [R, S, 0.3]
  measure: copula
- type: gumbel
  measure: copula
  inputs: [wind, wave]
  kendall: 0.5
limit_state:
  python: "model.py:g"
  vectorized: false
  retries: 0
data: data.csv
initial: 8
K: 5
budget: 15
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
