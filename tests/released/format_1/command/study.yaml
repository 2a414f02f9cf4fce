name: stored
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
limit_state:
  command: python3 solver.py {{S}} {{seed}}
  files: [solver.py]
  outputs:
    left: {file: out.dat, pattern: 'left (\S+)'}
    right: {file: out.dat, pattern: 'right (\S+)'}
  expression: R - max(left, right)
K: 2
budget: 20
