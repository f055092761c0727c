"""From a NumPy array of points to a hollow, drilled part: python examples/pipeline.py"""

import numpy as np

import vdbtools
from vdbtools import Scene

directions = np.random.default_rng(0).normal(size=(50_000, 3))
points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (20, 15, 10)

solid = vdbtools.reconstruct(points, voxel_size=0.25)
drill = Scene("cylinder", radius=3, height=40)
part = vdbtools.shell(solid, thickness=2) - drill

print(f"volume {part.volume():.0f} of {solid.volume():.0f}, in {len(part.mesh().faces)} triangles")
print("distances at the wall:", part.sample([[18.5, 0, 0], [19.5, 0, 0], [20.5, 0, 0]]))
part.save("part.vdb", "part.stl", "part.png", cut="y")
