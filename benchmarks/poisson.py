"""The peer, as a whole process: poisson.py POINTS MESH DEPTH."""

import sys

import open3d

if __name__ == "__main__":
    points = open3d.io.read_point_cloud(sys.argv[1])
    mesh, _ = open3d.geometry.TriangleMesh.create_from_point_cloud_poisson(points, depth=int(sys.argv[3]))
    open3d.io.write_triangle_mesh(sys.argv[2], mesh)
