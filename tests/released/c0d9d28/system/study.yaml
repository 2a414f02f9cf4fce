name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state:
  command: python3 solver.py {{R}} {{S}} {{seed}}
  files: [solver.py]
  outputs:
    margin: {file: out.json, key: margin}
    load: {file: out.json, key: load, unit: kN}
  criteria: {strong: margin, light: load - 6, stiff: 5 - load}
  system: stiff or (strong and light)
target: {beta: 2.5}
K: 5
budget: 15
