import random
import sys

load, seed = float(sys.argv[1]), int(sys.argv[2])
with open("out.dat", "w") as file:  # noqa: PTH123
    noise = random.Random(seed)
    file.write(f"left {load + noise.gauss(0, 0.05):.6E}\n")
    file.write(f"right {0.5 * load + noise.gauss(0, 0.05):.6E}\n")
