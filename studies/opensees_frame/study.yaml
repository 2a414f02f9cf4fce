# A nonlinear frame under random earthquakes. It needs `pip install openseespy`.
# Each run draws its own ground motion, so the scatter is real, and a run that collapses has no drifts.
name: opensees-frame

inputs:
  pga: {distribution: lognormal, mean: 0.2, cov: 0.6, unit: g, description: peak ground acceleration}
  strength: {distribution: lognormal, mean: 700, cov: 0.12, unit: kN, description: ground storey}
  stiffness: {distribution: lognormal, mean: 40000, cov: 0.15, unit: kN/m, description: ground storey}
  mass: {distribution: normal, mean: 100, cov: 0.08, unit: t, description: each floor}
  damping: {distribution: lognormal, mean: 0.04, cov: 0.3}

limit_state:
  python: frame.py:drifts
  outputs: [d1, d2, d3]       # peak drifts, in per cent
  criteria:
    ground_storey: 2.5 - d1
    middle_storey: 2.5 - d2
    top_storey: 2.5 - d3
  no_result: failure          # a collapse is a failed design

noise: {physical: true}       # count the scatter from record to record

budget: 290

reference: {pf: 4.21e-2}      # ± 2.8% (one standard error), from 30,000 direct runs
