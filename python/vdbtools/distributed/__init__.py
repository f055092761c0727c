"""Grids, prints and sequences that are too large or too slow for one process, on a Dask cluster.

    from vdbtools import distributed

    tiles = distributed.rasterise("part.stl", "tiles", "lattice", cell_size=4, voxel_size=0.05)
    distributed.slice("part.stl", "part.sl1", "lattice", cell_size=4)
    distributed.sequence("fire.####.vdb", "half/fire.####.vdb", "resample", frames="1-240", factor=2)

The workers need this package, and must see the inputs and the output's folder under the same paths.
"""

try:
    import distributed as _dask  # noqa: F401
except ImportError as error:
    raise ImportError("vdbtools.distributed needs Dask: install vdbtools[distributed]") from error

from ._cluster import local_client as local_client
from ._frames import sequence as sequence
from ._prints import slice as slice
from ._tiles import Tiles as Tiles
from ._tiles import rasterise as rasterise
