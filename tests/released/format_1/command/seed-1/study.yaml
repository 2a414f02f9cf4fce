name: stored
folder: "/tmp/stored/command"
inputs:
  R: {distribution: normal, mean: 5.0, std: 0.8}
  S: {distribution: normal, mean: 2.0, std: 0.6}
limit_state:
  command: "python3 solver.py {{S}} {{seed}}"
  files: [solver.py]
  outputs:
    left:
      file: out.dat
      pattern: "left (\\S+)"
    right:
      file: out.dat
      pattern: "right (\\S+)"
  expression: "R - max(left, right)"
  retries: 0
initial: 10
K: 2
budget: 20
method: auto
surrogate: {noise_ratio: estimate}
seed: 1
