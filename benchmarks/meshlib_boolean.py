"""MeshLib's exact union as a process of its own: meshlib_boolean.py A B OUT"""

import sys

from meshlib import mrmeshpy

first, second, target = sys.argv[1:]
union = mrmeshpy.boolean(mrmeshpy.loadMesh(first), mrmeshpy.loadMesh(second), mrmeshpy.BooleanOperation.Union)
mrmeshpy.saveMesh(union.mesh, target)
