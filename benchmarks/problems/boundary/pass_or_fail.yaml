# The four-branch system without noise, of which a run tells only whether it held.
name: pass_or_fail
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: >
    where(min(3 + 0.1*(x1 - x2)**2 - abs(x1 + x2)/sqrt(2), 6/sqrt(2) - abs(x1 - x2)) > 0, 1, 0)
  binary: true
budget: 290
reference: {pf: 4.457e-3}
