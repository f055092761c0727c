"""MeshLib's offset as a process of its own: meshlib_offset.py IN OUT DISTANCE VOXEL MODE"""

import sys

from meshlib import mrmeshpy

source, target, distance, voxel, mode = sys.argv[1:]
mesh = mrmeshpy.loadMesh(source)
options = mrmeshpy.OffsetParameters()
options.voxelSize = float(voxel)
if mode == "openvdb":
    moved = mrmeshpy.offsetMesh(mesh, float(distance), options)
else:
    options.signDetectionMode = mrmeshpy.SignDetectionMode.ProjectionNormal
    moved = mrmeshpy.mcOffsetMesh(mesh, float(distance), options)
mrmeshpy.saveMesh(moved, target)
