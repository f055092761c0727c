#pragma once

#include "vdbtools/mesh/patch_gauge.h"

namespace vdbtools {

/// A mesh that gets coarser, and stays within a tolerance of what it was.
///
/// Each edge has a wall: a plane through its ends that stands on the surface. The walls divide the fine mesh
/// into one patch for each triangle. An edit is made only if every new triangle is close to its patch, and
/// the new patches have the area of the old ones, so that none of the fine mesh goes unwatched.
struct CoarseMesh {
    /// `vertices` are those of `mesh`, moved to near the origin.
    CoarseMesh(const Mesh& mesh, std::vector<Vec3> vertices, double maxError);

    bool isDropped(size_t triangle) const { return edges.tails[3 * triangle] == HalfEdges::kNone; }

    const std::vector<Vec3> anchors;  ///< The fine mesh's vertices.
    const HalfEdges fine;
    std::vector<Vec3> positions;
    HalfEdges edges;
    std::vector<Vec3f> uprights;  ///< For each side, a direction in its wall. Twins have the same.
    std::vector<PatchMeasures> patches;
    double tolerance;
    double rounding;
    double leastLean = 0.2;  ///< The sine of half the sharpest wedge whose triangles may change.
    double thinnest;         ///< A narrower triangle might collapse as floats.
};

/// Edits the fan of one vertex at a time. Editors may work at once on fans that share no vertex.
class FanEditor {
public:
    explicit FanEditor(CoarseMesh& mesh);

    /// Takes up a vertex. Returns false if it is on a border, is not manifold or has very many neighbours.
    bool open(std::uint32_t vertex);

    /// Its neighbours, anticlockwise.
    const std::vector<std::uint32_t>& ring() const { return ring_; }

    /// Merges it into `ring()[target]`, if that keeps the topology and the tolerance.
    bool collapse(size_t target);

    /// Moves it along its normal, so that its triangles cut through their patches instead of lying to one
    /// side of them. That makes room for more collapses.
    bool centre();

private:
    bool keepsTopology(size_t target) const;
    bool isWellShaped(const std::array<Vec3, 3>& corners) const;
    bool isSameArea(double area, double other) const;
    bool raiseWalls(CoarseTriangle& triangle, const std::array<std::uint32_t, 3>& vertices,
                    const std::array<Vec3f, 3>& uprights) const;
    bool measureFan();
    void rewire(size_t target);

    CoarseMesh& mesh_;
    PatchGauge gauge_;
    std::uint32_t vertex_ = 0;
    std::vector<std::uint32_t> spokes_;
    std::vector<std::uint32_t> ring_;
    std::vector<Vec3> normals_;
    std::vector<Vec3f> uprights_;
    std::vector<CoarseTriangle> triangles_;
    std::vector<PatchMeasures> patches_;
};

}  // namespace vdbtools
