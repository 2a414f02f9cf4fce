import json
import random
import sys
from pathlib import Path

resistance, load, noise = float(sys.argv[1]), float(sys.argv[2]), random.Random(int(sys.argv[3]))
outputs = {"margin": resistance - load + noise.gauss(0, 0.05), "load": load + noise.gauss(0, 0.05)}
Path("out.json").write_text(json.dumps(outputs))
