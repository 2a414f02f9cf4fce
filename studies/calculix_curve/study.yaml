# A CalculiX model of a tapered cantilever, checked on the stress along its whole length.
# It needs `ccx` on PATH (Debian and Ubuntu: apt install calculix-ccx).
#
# The beam is 2 m long, and its depth falls to a third, so the stress is largest near the middle.
# The mesh changes from run to run. Within each brick, the stress is too low at one integration
# point and too high at the other, so the largest stress of a run is about 2% too high.
name: calculix-curve

inputs:
  P: {distribution: gumbel, mean: 12000, cov: 0.12, unit: N, description: load at the tip}
  b: {distribution: normal, mean: 60, std: 1.2, unit: mm, description: width}
  h: {distribution: normal, mean: 120, std: 1.8, unit: mm, description: depth at the root}
  fy: {distribution: lognormal, mean: 340, cov: 0.07, unit: MPa, description: yield strength}

limit_state:
  command: python3 taper.py {{seed}} {{b}} {{h}} && ccx -i beam
  templates: [beam.inp]
  files: [taper.py]
  reads: [P, b, h]
  outputs:
    sxx:                    # at the upper integration points 2 and 6 of every brick
      file: beam.dat
      pattern: '^ +\d+ +[26] +(\S+)(?: +\S+){5} *$'   # lines of six stresses
      along: '^ +\d+ +[26] +(\S+)(?: +\S+){2} *$'     # lines of x, y and z
      take: all
      unit: MPa
  criteria:                 # those points lie at 1/sqrt(3) of the way to the top face
    yielding: fy - sqrt(3) * max(sxx)
  timeout: 60
  retries: 1

noise: {physical: false}    # the mesh's error is removed before the largest stress is taken

initial: 20
K: 4
budget: 100
seed: 1

# From beam theory, by quadrature: the largest stress is 13.5 P (1000 mm) / (b h^2).
reference: {pf: 2.668e-4}
