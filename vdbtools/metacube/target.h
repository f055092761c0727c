#pragma once

#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/repair/mesh_solid.h"

// Modelling works in voxels, with the first of the target's at the origin.
namespace vdbtools::modelling {

inline constexpr double kThreshold = 0.5;
using Items = std::vector<Metacube>;

/// A point at which a model is on the wrong side of the surface, by over a voxel.
struct Miss {
    Vec3f point;
    bool inside;
};

/// The solid as a dense volume.
class Target {
public:
    /// @throws EmptyResult; TooLarge
    Target(const MeshSolid& solid, double voxelSize, const Context& context);

    const Lattice& lattice() const { return lattice_; }
    const CoordBox& box() const { return box_; }
    size_t size() const { return distances_.size(); }
    size_t indexOf(const Coord& cell) const {
        return (static_cast<size_t>(cell.x()) * (box_.max().y() + 1) + cell.y()) * (box_.max().z() + 1) +
               cell.z();
    }
    /// Signed, and at most three.
    float distance(const Coord& cell) const { return distances_[indexOf(cell)]; }
    bool holds(const Coord& cell) const { return box_.contains(cell) && distance(cell) <= 0; }
    double area() const { return area_; }

    /// Evenly spread, with their normals.
    Points surfacePoints(size_t count) const;

    struct Comparison {
        double iou = 0;
        std::vector<Miss> misses;
    };
    /// At eight points in each voxel, which are labelled by the solid's exact surface. Away from
    /// that, a density that all but equals the threshold counts as wrong, since rounding may tip it.
    Comparison compare(const Items& items) const;

private:
    const MeshSolid& solid_;
    Lattice lattice_;
    CoordBox box_;
    std::vector<float> distances_;
    std::vector<std::uint8_t> masks_;  ///< A bit for each of a voxel's points that is inside.
    double area_ = 0;
};

template <class Visit>
void forCells(const CoordBox& box, const Visit& visit) {
    for (int x = box.min().x(); x <= box.max().x(); ++x) {
        for (int y = box.min().y(); y <= box.max().y(); ++y) {
            for (int z = box.min().z(); z <= box.max().z(); ++z) visit(Coord(x, y, z));
        }
    }
}

}  // namespace vdbtools::modelling
