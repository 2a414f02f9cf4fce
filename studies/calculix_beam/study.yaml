# A CalculiX model of a welded cantilever, noisy because its mesh changes from run to run.
# It needs `ccx` on PATH (Debian and Ubuntu: apt install calculix-ccx).
#
# The beam is 2 m long, with a butt weld halfway. The stress is read in whichever brick holds the
# weld, and is that of the brick's centre. The centre falls short of the weld as often as beyond
# it, so each run is off by about 6%, and the mean over meshes is the stress of a fine mesh.
name: calculix-beam

inputs:
  P: {distribution: gumbel, mean: 12000, cov: 0.12, unit: N, description: load at the tip}
  b: {distribution: normal, mean: 60, std: 1.2, unit: mm, description: width}
  h: {distribution: normal, mean: 120, std: 1.8, unit: mm, description: depth}
  fw: {distribution: lognormal, mean: 150, cov: 0.08, unit: MPa, description: strength of the weld}

limit_state:
  command: python3 mesh.py {{seed}} {{b}} {{h}} && ccx -i beam
  templates: [beam.inp]
  files: [mesh.py]
  reads: [P, b, h]          # fw is only in a criterion, so the runs need not explore it
  outputs:
    # sxx at the weld's upper integration points 2 and 6, one on each side
    front: {file: beam.dat, pattern: '^ +\d+ +2 +(\S+)', unit: MPa}
    back: {file: beam.dat, pattern: '^ +\d+ +6 +(\S+)', unit: MPa}
    # uy, from the four lines "node ux uy uz" of the tip
    tip: {file: beam.dat, pattern: '^ +\d+ +\S+ +(\S+) +\S+$', take: mean, unit: mm}
  let:                      # those points lie at 1/sqrt(3) of the way to the top face
    stress: sqrt(3) * (front + back) / 2
  criteria:                 # each fails where it is <= 0, and the beam fails if either does
    strength: fw - stress
    deflection: 31 - abs(tip)
  timeout: 60
  retries: 1

noise: {physical: false}    # the mesh's error is not in the real beam; its level is learned

initial: 20
K: 4                        # with --workers 4, the four run at the same time
budget: 200
seed: 1

# From beam theory, by quadrature: the stress is 6 P (1000 mm) / (b h^2), and the deflection
# 4 P (2000 mm)^3 / (E b h^3). Alone, the checks fail with 3.772e-4 and 2.551e-4.
reference: {pf: 4.867e-4}
