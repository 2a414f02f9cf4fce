# A concrete beam whose bars corrode once chloride has reached them. Is it safe in each year?
name: corroding_beam
time: {periods: 50, unit: year}
inputs:
  Cs: {distribution: lognormal, mean: 3, cov: 0.3, description: chloride at the surface}
  Ccr: {distribution: lognormal, mean: 0.6, cov: 0.25, description: critical chloride}
  D: {distribution: lognormal, mean: 30, cov: 0.35, unit: mm²/year}
  cover: {distribution: lognormal, mean: 50, cov: 0.16, unit: mm}
  v: {distribution: lognormal, mean: 0.04, cov: 0.35, unit: mm/year}
  fy: {distribution: lognormal, mean: 550, cov: 0.06, unit: MPa}
  G: {distribution: normal, mean: 170, std: 12, unit: kNm}
  Q: {distribution: gumbel, mean: 120, std: 30, renewed: 1, unit: kNm}
limit_state:
  python: beam.py:resistance
  outputs: [R]
  criteria: {bending: R - G - Q}
noise: {sigma: {R: 5}, add: true}  # stands in for a solver's noise
target: {beta: 3.8, per: period}
budget: 188
