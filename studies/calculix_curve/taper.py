"""Write mesh.inp: a tapered cantilever as a row of bricks, which differ for each seed.

Usage: taper.py SEED WIDTH DEPTH [BRICKS]
"""

import random
import sys
from pathlib import Path

LENGTH = 2000.0  # mm
TIP_SHARE = 1 / 3  # The depth at the tip, as a share of that at the root.

rng, width, depth = random.Random(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
bricks = int(sys.argv[4]) if sys.argv[4:] else rng.randint(14, 24)
shares = [0, *((cut + rng.uniform(-0.4, 0.4)) / bricks for cut in range(1, bricks)), 1]

nodes, elements = [], []
for share in shares:
    half = depth * (1 - (1 - TIP_SHARE) * share) / 2
    for y, z in ((-half, 0), (half, 0), (half, width), (-half, width)):
        nodes.append(f"{len(nodes) + 1}, {share * LENGTH:.12g}, {y:.12g}, {z:.12g}")
for first in range(1, 4 * bricks, 4):
    elements.append(", ".join(map(str, [len(elements) + 1, *range(first, first + 8)])))
ends = ["*NSET, NSET=ROOT", "1, 2, 3, 4", "*NSET, NSET=TIP, GENERATE"]
ends.append(f"{len(nodes) - 3}, {len(nodes)}")
deck = ["*NODE", *nodes, "*ELEMENT, TYPE=C3D8I, ELSET=BEAM", *elements, *ends]
Path("mesh.inp").write_text("\n".join(deck) + "\n")
