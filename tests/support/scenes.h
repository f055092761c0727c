#pragma once

// Short ways to write scenes, and to judge their meshes.

#include "tests/support/meshes.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools::test {

inline Scene at(const Scene& scene, const Vec3& place, const Vec3& degrees = Vec3::Zero()) {
    return placed(scene, placement(Vec3::Ones(), degrees, place));
}

inline Scene ballAt(double radius, const Vec3& centre = Vec3::Zero()) {
    return at(Scene(Ellipsoid{Vec3::Constant(radius)}), centre);
}

inline Scene boxAt(const Vec3& sides, const Vec3& centre = Vec3::Zero()) {
    return at(Scene(RoundedBox{sides / 2}), centre);
}

inline Scene anyOf(std::vector<Scene> children, double blend = 0) {
    return Scene(Combination{BooleanOp::Union, std::move(children), blend});
}

inline Scene allOf(std::vector<Scene> children, double blend = 0) {
    return Scene(Combination{BooleanOp::Intersection, std::move(children), blend});
}

inline Scene less(std::vector<Scene> children, double blend = 0) {
    return Scene(Combination{BooleanOp::Difference, std::move(children), blend});
}

/// The scene's mesh, which must be watertight and have no triangle without area.
inline Mesh soundMesh(const Scene& scene, double voxel) {
    Mesh mesh = SceneModel(scene, voxel).mesh();
    EXPECT_TRUE(isWatertight(mesh));
    const auto isFlat = [&](const Triangle& t) { return mesh.areaNormal(t).norm() < 1e-9 * voxel * voxel; };
    EXPECT_EQ(std::ranges::count_if(mesh.triangles, isFlat), 0);
    return mesh;
}

inline double toNearestVertex(const Mesh& mesh, const Vec3& point) {
    const auto distance = [&](const Vec3& vertex) { return (vertex - point).norm(); };
    return distance(std::ranges::min(mesh.vertices, {}, distance));
}

/// The length of the edges whose ends both pass the test.
inline double lengthOfEdges(const Mesh& mesh, const std::function<bool(const Vec3&)>& holds) {
    double length = 0;
    for (const Triangle& t : mesh.triangles) {
        for (int i = 0; i < 3; ++i) {
            const Vec3& from = mesh.vertices[t[i]];
            const Vec3& to = mesh.vertices[t[(i + 1) % 3]];
            if (holds(from) && holds(to)) length += (to - from).norm() / 2;
        }
    }
    return length;
}

}  // namespace vdbtools::test
