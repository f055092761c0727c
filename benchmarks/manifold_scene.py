"""Builds a scene with Manifold: SCENE.json OUT.ply SEGMENTS."""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.scene_truth import manifold_of
from benchmarks.triangles import write_triangles

if __name__ == "__main__":
    scene, output, segments = sys.argv[1:]
    mesh = manifold_of(json.loads(Path(scene).read_text()), int(segments)).to_mesh()
    write_triangles(Path(output), np.asarray(mesh.vert_properties), np.asarray(mesh.tri_verts))
