// A ball's centre can be anywhere in an offset of the solid. Offsetting that back gives what the ball sweeps.

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools {
namespace {

/// Where a ball touches the surface in several places at once.
class Seat {
public:
    explicit Seat(const Vec3& start) : start_(start) {}

    /// From `centre`, the surface is nearest at `foot`. That replaces what was known in that direction.
    void touch(const Vec3& centre, const Vec3& foot) {
        const Vec3 normal = (centre - foot).normalized();
        std::erase_if(contacts_, [&](const auto& contact) { return contact.normal().dot(normal) > 0.99; });
        contacts_.emplace_back(normal, foot);
    }

    /// The nearest place to the start that is `radius` from every contact's plane.
    Vec3 centre(double radius) const {
        Eigen::Matrix3d system = 1e-4 * Eigen::Matrix3d::Identity();
        Vec3 pull = Vec3::Zero();
        for (const auto& contact : contacts_) {
            system += contact.normal() * contact.normal().transpose();
            pull += (radius - contact.signedDistance(start_)) * contact.normal();
        }
        return start_ + system.inverse() * pull;
    }

    const Vec3& start() const { return start_; }

private:
    Vec3 start_;
    std::vector<Eigen::Hyperplane<double, 3>> contacts_;
};

/// The mesh of an offset has its creases cut off, and those are just where the ball runs along a fillet.
/// This finds points on them.
std::vector<Vec3> findCreasePoints(const Mesh& centres, const TriangleTree& surface, double radius,
                                   double voxel, double meshVoxel) {
    const auto feet = surface.nearest(centres.vertices);
    const auto normalAt = [&](std::uint32_t vertex) {
        return (centres.vertices[vertex] - feet[vertex].point).normalized();
    };
    const Indices creased = indicesWhere(centres.triangles.size(), [&](size_t i) {
        const Triangle& t = centres.triangles[i];
        return std::min(normalAt(t[0]).dot(normalAt(t[1])), normalAt(t[0]).dot(normalAt(t[2]))) < 0.97;
    });
    return concatenate(mapChunks<std::vector<Vec3>>(creased.size(), 256, [&](Range chunk) {
        std::vector<Vec3> points;
        for (const size_t i : chunk) {
            const Triangle& t = centres.triangles[creased[i]];
            Seat seat(centres.centre(t));
            for (const std::uint32_t corner : t) seat.touch(centres.vertices[corner], feet[corner].point);
            for (int round = 0; round < 4; ++round) {
                const Vec3 centre = seat.centre(radius);
                if (!((centre - seat.start()).norm() < std::min(8 * meshVoxel, radius))) break;
                const TriangleTree::Nearest near = surface.nearest(std::array{centre})[0];
                if (near.distance > radius - 0.02 * voxel) {
                    points.push_back(centre);
                    break;
                }
                seat.touch(centre, near.point);
            }
        }
        return points;
    }));
}

bool isWide(double radius, const MeshSolid& part) {
    return radius >= part.bounds().sizes().maxCoeff() / 4;
}

/// The centres of a ball that is large beside the part lie on a far larger surface, but also a flatter one,
/// for which coarser voxels do.
Lattice latticeForCentres(const Lattice& lattice, double radius, const MeshSolid& part) {
    constexpr double kSagInVoxels = 0.02;
    if (!isWide(radius, part)) return lattice;
    const double size = part.bounds().sizes().maxCoeff();
    const double coarsest = std::sqrt(8 * radius * kSagInVoxels * lattice.voxelSize);
    return {lattice.origin,
            std::max(lattice.voxelSize, std::min(coarsest, lattice.voxelSize * (1 + 4 * radius / size)))};
}

/// What a ball fills that is larger than the part is nearly flat, and the part keeps its own voxels.
/// Distances to such a ball's centres are also the slowest to find, since at an edge very many are equally
/// near.
Lattice latticeForFill(const Lattice& lattice, double radius, const MeshSolid& part) {
    constexpr double kCoarsest = 3;
    constexpr double kFewestVoxels = 80;  // Along the part.
    const double size = part.bounds().sizes().maxCoeff();
    const double factor = std::min({kCoarsest, 1 + radius / size, size / lattice.voxelSize / kFewestVoxels});
    return {lattice.origin, lattice.voxelSize * std::max(1.0, std::floor(factor))};
}

/// A ball with a negative radius rolls inside.
Grid rolled(const MeshSolid& surface, double radius, const Lattice& own, const Context& context) {
    const Lattice lattice = latticeForFill(own, radius, surface);
    const Lattice coarse = latticeForCentres(lattice, radius, surface);
    Mesh centres = surfaceOf(offset(surface, {radius, coarse}, context), context);
    {
        const Stage stage(context, "fillet");
        const auto creases = findCreasePoints(centres, *surface.triangles, std::abs(radius),
                                              lattice.voxelSize, coarse.voxelSize);
        centres = withPoints(std::move(centres), creases);
    }
    return levelSetOf(*distanceField(centres, lattice.voxelSize, -radius, context), lattice, context);
}

/// `exact` is null, or the mesh that the solid was made from.
Grid filleted(const Grid& solid, const MeshSolid* exact, const FilletOptions& options,
              const Context& context) {
    if (!(options.concave >= 0 && options.convex >= 0))
        throw InvalidArgument("a fillet's radius must not be negative");
    const Lattice lattice = latticeFor(solid);
    Grid grid = conform(solid, lattice, context);
    for (const double radius : {options.concave, -options.convex}) {
        if (radius == 0) continue;
        if (std::abs(radius) < lattice.voxelSize) {
            context.warn(
                fmt::format("a radius of {:.4g} is less than a voxel of {:.4g}, and will hardly show; "
                            "try a voxel size of {:.4g}",
                            std::abs(radius), lattice.voxelSize, roundedDown(std::abs(radius) / 3)));
        }
        // The one only adds and the other only removes. Saying so keeps the edges that they pass over sharp.
        const BooleanOp op = radius > 0 ? BooleanOp::Union : BooleanOp::Intersection;
        // From afar, a mesh's own few triangles are far quicker to search than a grid's.
        const FieldPtr swept =
            gridField(exact != nullptr && isWide(radius, *exact)
                          ? rolled(*exact, radius, lattice, context)
                          : rolled(meshSolidOf(surfaceOf(grid, context), context), radius, lattice, context));
        grid = levelSetOf(*combine(op, {gridField(grid), swept}), lattice, context);
    }
    return grid;
}

}  // namespace

Grid fillet(const Grid& solid, const FilletOptions& options, const Context& context) {
    return filleted(solid, nullptr, options, context);
}

Grid fillet(const MeshSolid& solid, const Lattice& lattice, const FilletOptions& options,
            const Context& context) {
    return filleted(voxelise(solid, lattice, context), solid.isExact() ? &solid : nullptr, options, context);
}

}  // namespace vdbtools
