#include "vdbtools/csg/extent.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/csg/implicit.h"
#include "vdbtools/mesh/polygon.h"
#include "vdbtools/metacube/metacubes.h"

namespace vdbtools {
namespace {

constexpr double kNoEnd = std::numeric_limits<double>::infinity();

Bounds everywhere() {
    return {Vec3::Constant(-kNoEnd), Vec3::Constant(kNoEnd)};
}

/// A convex region: a box, cut by planes.
struct Hull {
    Bounds box = everywhere();
    std::vector<HalfSpace> planes{};
    std::string endless{};
};

/// The box round each plane's part of the hull, within a cube of that half side.
Bounds boxWithin(const Hull& hull, double far) {
    std::vector<HalfSpace> planes = hull.planes;
    for (int axis = 0; axis < 3; ++axis) {
        planes.push_back({Vec3::Unit(axis), std::min(far, hull.box.max()[axis])});
        planes.push_back({-Vec3::Unit(axis), std::min(far, -hull.box.min()[axis])});
    }
    Bounds box;
    for (const HalfSpace& plane : planes) {
        const Vec3 middle = plane.offset * plane.normal;
        const Vec3 u = 4 * far * plane.normal.unitOrthogonal();
        const Vec3 v = plane.normal.cross(u);
        std::vector<Vec3> polygon{middle + u, middle + v, middle - u, middle - v};
        for (const HalfSpace& other : planes)
            polygon = clipPolygon(polygon, {other.normal, -other.offset - 1e-14 * far});
        for (const Vec3& corner : polygon) box.extend(corner);
    }
    return box.intersection(hull.box);
}

/// Replaces the planes by the box round what they leave.
Hull boxed(Hull hull) {
    if (hull.planes.empty() || hull.box.isEmpty()) return {hull.box, {}, hull.endless};
    double size = 0;
    for (const HalfSpace& plane : hull.planes) size = std::max(size, std::abs(plane.offset));
    for (const Vec3& corner : {hull.box.min(), hull.box.max()})
        size = std::max(size, corner.array().isFinite().select(corner.cwiseAbs(), 0).maxCoeff());
    const double far = (hull.box.sizes().allFinite() ? 2 : 1e5) * (size > 0 ? size : 1);
    Bounds box = boxWithin(hull, far);
    for (int axis = 0; axis < 3 && !box.isEmpty(); ++axis) {
        if (box.min()[axis] < -0.9 * far) box.min()[axis] = -kNoEnd;
        if (box.max()[axis] > 0.9 * far) box.max()[axis] = kNoEnd;
    }
    return {box, {}, hull.endless.empty() ? hull.planes[0].place : hull.endless};
}

/// Walks a scene with a map to the world, and with whether the complement is meant.
class ExtentWalk {
public:
    explicit ExtentWalk(Extent& extent) : extent_(&extent) {}

    Hull of(const Scene& scene) const { return std::visit(*this, scene.node()); }

    Hull operator()(const Ellipsoid& shape) const {
        return primitive(2 * shape.radii.minCoeff(), true,
                         [&](const Vec3& d) { return d.cwiseProduct(shape.radii).norm(); });
    }
    Hull operator()(const RoundedBox& shape) const {
        return primitive(2 * (shape.core.minCoeff() + shape.radius), shape.radius > 0, [&](const Vec3& d) {
            return d.cwiseAbs().dot(shape.core) + shape.radius * d.norm();
        });
    }
    Hull operator()(const Torus& shape) const {
        return primitive(2 * shape.minorRadius, true, [&](const Vec3& d) {
            return shape.majorRadius * d.head<2>().norm() + shape.minorRadius * d.norm();
        });
    }
    Hull operator()(const Extrusion& shape) const {
        const double width = farthest(shape.outline, shape.outline.normal(0)) +
                             farthest(shape.outline, -shape.outline.normal(0));
        return primitive(std::min(shape.height, width), false, [&](const Vec3& d) {
            return farthest(shape.outline, d.head<2>()) + shape.height / 2 * std::abs(d.z());
        });
    }
    Hull operator()(const Revolution& shape) const {
        const double width = 2 * farthest(shape.outline, {1, 0});
        const double height = farthest(shape.outline, {0, 1}) + farthest(shape.outline, {0, -1});
        return primitive(std::min(width, height), width < height, [&](const Vec3& d) {
            return farthest(shape.outline, {d.head<2>().norm(), d.z()});
        });
    }
    Hull operator()(const MeshSolidPtr& solid) const {
        extent_->tight = extent_->tight && toWorld_.linear().isDiagonal();
        return ofBox(solid->bounds());
    }
    Hull operator()(const MetacubesPtr& set) const {
        const std::vector<Metacube>& items = set->items();
        extent_->tight = false;
        // The usual item stands for all, since a small one may only shape the others.
        const Metacube& usual = items[items.size() / 2];
        const double width = std::max(set->usualFieldRadius(), 2 * usual.cubeRadius + usual.fieldRadius);
        extent_->thinnest = std::min(extent_->thinnest, width * stretchOf(toWorld_).low);
        return ofBox(set->bounds());
    }
    Hull operator()(const ImplicitPtr& solid) const {
        extent_->tight = false;
        extent_->implicit = true;
        return ofBox(solid->bounds);
    }
    Hull operator()(const Grid& solid) const {
        extent_->tight = false;
        return ofBox(grown(solid.leafBounds(), solid.voxelSize()));
    }

    Hull operator()(const HalfSpace& shape) const {
        const Vec3 slope = toWorld_.linear().inverse().transpose() * shape.normal * sign_;
        const Vec3 normal = slope.normalized();
        const double offset = (sign_ * shape.offset + slope.dot(toWorld_.translation())) / slope.norm();
        return {.planes = {{normal, offset + marginAlong(normal), shape.place}}};
    }

    Hull operator()(const Placement& node) const {
        ExtentWalk inner = *this;
        inner.toWorld_ = toWorld_ * node.map;
        return inner.of(node.child);
    }

    Hull operator()(const Offset& node) const {
        extent_->tight = false;
        // What is taken from a solid to leave its shell.
        if (sign_ < 0 && node.distance < 0)
            extent_->thinnest = std::min(extent_->thinnest, -node.distance * stretchOf(toWorld_).low);
        ExtentWalk inner = grownBy(sign_ * node.distance);
        inner.fattening_ += 2 * std::max(node.distance, 0.0) * stretchOf(toWorld_).low;
        return inner.of(node.child);
    }

    Hull operator()(const Combination& node) const {
        const bool unites = (node.op == BooleanOp::Union) == (sign_ > 0);
        const auto count = static_cast<double>(node.children.size());
        extent_->tight = extent_->tight && (count == 1 || (unites && node.blend == 0));
        ExtentWalk inner = grownBy(unites ? node.blend * (1 - 1 / std::sqrt(count)) : 0);
        Hull all = inner.of(node.children[0]);
        if (node.op == BooleanOp::Difference) inner.sign_ = -sign_;
        for (const Scene& child : std::span(node.children).subspan(1)) {
            Hull more = inner.of(child);
            if (unites) {
                all = boxed(std::move(all));
                more = boxed(std::move(more));
                if (!more.box.isEmpty()) all.box = all.box.isEmpty() ? more.box : all.box.merged(more.box);
            } else {
                all.box.clamp(more.box);
                all.planes.insert(all.planes.end(), more.planes.begin(), more.planes.end());
            }
            if (all.endless.empty()) all.endless = more.endless;
            if (all.box.sizes().allFinite()) all.endless.clear();
        }
        return all;
    }

private:
    static double farthest(const Outline& outline, const Vec2& direction) {
        return direction.dot(std::ranges::max(outline.corners(), {},
                                              [&](const Vec2& corner) { return direction.dot(corner); }));
    }

    ExtentWalk grownBy(double distance) const {
        ExtentWalk inner = *this;
        if (distance > 0) inner.margins_.emplace_back(distance * toWorld_.linear().transpose());
        return inner;
    }

    double marginAlong(const Vec3& direction) const {
        double sum = 0;
        for (const Eigen::Matrix3d& margin : margins_) sum += (margin * direction).norm();
        return sum;
    }

    Hull ofBox(const Bounds& box) const {
        return primitive(box.sizes().minCoeff(), false, [&](const Vec3& d) {
            return d.dot(box.center()) + d.cwiseAbs().dot(box.sizes()) / 2;
        });
    }

    /// `support` gives the greatest product of a direction with any of its points.
    Hull primitive(double width, bool round, const std::function<double(const Vec3&)>& support) const {
        Bounds box;
        for (int axis = 0; axis < 3; ++axis) {
            const Vec3 direction = toWorld_.linear().row(axis);
            const double margin = marginAlong(Vec3::Unit(axis));
            box.min()[axis] = toWorld_.translation()[axis] - support(-direction) - margin;
            box.max()[axis] = toWorld_.translation()[axis] + support(direction) + margin;
        }
        const Vec3 sizes = box.sizes();
        const double thickness = std::min(sizes.minCoeff(), width * stretchOf(toWorld_).low + fattening_);
        extent_->area += sizes.dot(Vec3(sizes.y(), sizes.z(), sizes.x()));
        extent_->thinnest = std::min(extent_->thinnest, thickness);
        extent_->smallest = std::min(extent_->smallest, sizes.maxCoeff());
        if (round) extent_->thinnestRound = std::min(extent_->thinnestRound, thickness);
        return {sign_ > 0 ? box : everywhere()};
    }

    Extent* extent_;
    Eigen::Affine3d toWorld_ = Eigen::Affine3d::Identity();
    double sign_ = 1;
    double fattening_ = 0;
    std::vector<Eigen::Matrix3d>
        margins_;  ///< Each takes a direction to how far an offset above goes along it.
};

}  // namespace

Extent extentOf(const Scene& scene) {
    Extent extent;
    const Hull hull = boxed(ExtentWalk(extent).of(scene));
    extent.bounds = hull.box;
    extent.endless = hull.endless;
    return extent;
}

Extent finiteExtentOf(const Scene& scene) {
    Extent extent = extentOf(scene);
    if (extent.bounds.isEmpty())
        throw EmptyResult("nothing is left, because the solids of an intersection do not meet");
    if (!extent.bounds.sizes().allFinite()) {
        throw BadInput(
            fmt::format("{}{}the scene is unbounded, because nothing cuts this half-space short; intersect "
                        "it with a solid",
                        extent.endless, extent.endless.empty() ? "" : ": "));
    }
    const double size = extent.bounds.sizes().maxCoeff();
    if (std::isfinite(extent.smallest) ? size < 1e-9 * extent.smallest : size == 0)
        throw EmptyResult("nothing is left, because the solids of an intersection only touch");
    if (size < 1e-12 || size > 1e12)
        throw BadInput(fmt::format("the scene is {:.3g} across, and must be from 1e-12 to 1e12", size));
    return extent;
}

}  // namespace vdbtools
