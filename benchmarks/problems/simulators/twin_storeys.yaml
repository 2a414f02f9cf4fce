# Three drifts that are nearly twins, with lognormal scatter from record to record.
inputs:
  magnitude: {distribution: uniform, lower: 6, upper: 8}
  distance: {distribution: uniform, lower: 10, upper: 100}
  damping: {distribution: uniform, lower: 0.02, upper: 0.05}
  soil: {distribution: uniform, lower: 600, upper: 1500}
limit_state:
  python: models.py:twin_storeys
  outputs: [d1, d2, d3]
  expression: 0.006 - max(d1, d2, d3)
noise: {physical: true}
reference: {pf: 3.277e-2}  # by simulation, to 0.3%
