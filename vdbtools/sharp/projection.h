#pragma once

// Newton's method onto one face, onto where several meet, and onto a whole solid.

#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// The lengths by which a sharp mesh is judged.
struct SharpScale {
    double voxel;
    double grain;  ///< The unit of the faces' growth. What is thinner than a few of these does not count.
    bool quickCuts = true;  ///< Cells with one crease are cut by their walls alone.

    static SharpScale of(const Bounds& bounds, double voxel) {
        return {voxel, std::min(1e-6 * bounds.sizes().maxCoeff(), 4e-3 * voxel)};
    }

    /// A point this near to a face lies on it.
    double touching(const Face& face) const { return 6 * grain + face.surface->traits().slack; }

    /// Newton's method has arrived.
    double settled(const Face& face) const { return 1e-3 * grain + face.surface->traits().slack / 8; }
};

struct TangentPlane {
    Vec3 point;
    Vec3 normal;

    /// Where a sample at `point` puts the surface.
    static TangentPlane of(const Sample& sample, const Vec3& point) {
        const double slope = sample.gradient.norm();
        if (!(slope > 1e-9)) return {point - sample.value * Vec3::UnitZ(), Vec3::UnitZ()};
        const Vec3 normal = sample.gradient / slope;
        return {point - sample.value / slope * normal, normal};
    }

    double height(const Vec3& at) const { return normal.dot(at - point); }
};

/// Where a Face or a Surface seems to be, from a point near it.
template <class Shape>
TangentPlane planeOf(const Shape& shape, const Vec3& point) {
    return TangentPlane::of(shape.sample(point), point);
}

/// The point nearest to `from` on all of the planes. One that is within `leastSine` of depending on those
/// before it is left out.
Vec3 meetingOf(std::span<const TangentPlane> planes, const Vec3& from, double leastSine);

/// The nearby point that is on each of up to three faces, if there is one within `reach`.
std::optional<Vec3> ontoFaces(std::span<const Face* const> faces, const Vec3& from, double reach,
                              const SharpScale& scale);

/// A nearby point of the solid's surface, if there is one within `reach`.
std::optional<Vec3> ontoSolid(const Formula& formula, const Vec3& from, double reach,
                              const SharpScale& scale);

bool isOnSolid(const FaceSample& sample, const SharpScale& scale);

}  // namespace vdbtools
