"""A lattice in bricks and in layers, on a local cluster: python examples/cluster.py"""

from vdbtools import Scene, distributed

part = Scene("torus", major_radius=20, minor_radius=8)

with distributed.local_client(workers=2, memory_limit="2GB") as client:
    tiles = distributed.rasterise(part, "tiles", "lattice", cell_size=6, voxel_size=0.2, client=client)
    printed = distributed.slice(part, "ring.sl1", "lattice", cell_size=6, client=client)

print(f"{len(tiles.files)} tiles, and {printed['layers']} layers")
tiles.merge("ring.vdb")
