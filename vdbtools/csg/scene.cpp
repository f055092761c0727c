#include "vdbtools/csg/scene.h"

#include <fmt/format.h>

#include <Eigen/Eigenvalues>

#include "vdbtools/core/error.h"
#include "vdbtools/csg/implicit.h"

namespace vdbtools {
namespace {

void demand(bool holds, const char* rule) {
    if (!holds) throw InvalidArgument(rule);
}

bool isLength(double value) {
    return value > 0 && std::isfinite(value);
}

/// Checks a node, and gives its children.
struct NodeCheck {
    using Children = std::span<const Scene>;

    Children operator()(const Ellipsoid& shape) const {
        demand(std::ranges::all_of(shape.radii, isLength), "an ellipsoid's radii must be positive");
        return {};
    }
    Children operator()(const RoundedBox& shape) const {
        demand(shape.core.allFinite() && shape.core.minCoeff() >= 0 && shape.radius >= 0 &&
                   isLength(shape.core.minCoeff() + shape.radius),
               "a box's sides must be positive");
        return {};
    }
    Children operator()(const Torus& shape) const {
        demand(isLength(shape.minorRadius) && isLength(shape.majorRadius) &&
                   shape.minorRadius <= shape.majorRadius,
               "a torus's minor radius must be positive, and at most its major radius");
        return {};
    }
    Children operator()(const HalfSpace& shape) const {
        demand(isLength(shape.normal.norm()) && std::isfinite(shape.offset),
               "a half-space's normal must not be zero");
        return {};
    }
    Children operator()(const Extrusion& shape) const {
        demand(isLength(shape.height), "an extrusion's height must be positive");
        return {};
    }
    Children operator()(const Revolution& shape) const {
        demand(
            std::ranges::all_of(shape.outline.corners(), [](const Vec2& corner) { return corner.x() >= 0; }),
            "a revolved polygon's radii must not be negative");
        return {};
    }
    Children operator()(const MeshSolidPtr& solid) const {
        demand(solid != nullptr, "a mesh is missing");
        solid->requireMaterial();
        return {};
    }
    Children operator()(const MetacubesPtr& set) const {
        demand(set != nullptr, "the metacubes are missing");
        return {};
    }
    Children operator()(const ImplicitPtr& solid) const {
        demand(solid != nullptr, "the expression is missing");
        demand(std::ranges::all_of(solid->bounds.sizes().eval(), isLength),
               "the bounds must run from a lower corner to a higher one");
        return solid->child ? Children(&*solid->child, 1) : Children();
    }
    Children operator()(const Grid& solid) const {
        demand(!solid.leafBounds().isEmpty(), "the grid holds no surface");
        return {};
    }
    Children operator()(const Combination& node) const {
        demand(!node.children.empty(), "there is nothing to combine");
        demand(node.blend == 0 || isLength(node.blend), "a blend's radius must not be negative");
        return node.children;
    }
    Children operator()(const Offset& node) const {
        demand(std::isfinite(node.distance), "the distance must be a finite number");
        return {&node.child, 1};
    }
    Children operator()(const Placement& node) const {
        const Interval stretch = stretchOf(node.map);
        demand(node.map.matrix().allFinite() && stretch.low > 1e-7 * stretch.high,
               "a transform must not flatten space");
        return {&node.child, 1};
    }
};

Outline scaledOutline(const Outline& outline, const Vec2& scale) {
    std::vector<Vec2> corners = outline.corners();
    for (Vec2& corner : corners) corner.array() *= scale.array();
    return Outline(corners);
}

std::optional<Scene> withScale(const Scene::Node& node, const Vec3& scale) {
    if (const auto* shape = std::get_if<Ellipsoid>(&node))
        return Scene(Ellipsoid{shape->radii.cwiseProduct(scale)});
    if (const auto* shape = std::get_if<RoundedBox>(&node); shape != nullptr && shape->radius == 0)
        return Scene(RoundedBox{shape->core.cwiseProduct(scale)});
    if (const auto* shape = std::get_if<Extrusion>(&node))
        return Scene(Extrusion{scaledOutline(shape->outline, scale.head<2>()), shape->height * scale.z()});
    if (const auto* shape = std::get_if<Revolution>(&node);
        shape != nullptr && std::abs(scale.x() / scale.y() - 1) < 1e-12)
        return Scene(Revolution{scaledOutline(shape->outline, scale.tail<2>())});
    return std::nullopt;
}

}  // namespace

struct Scene::Stored {
    Node node;
};

Scene::Scene(Node node) : stored_(std::make_shared<Stored>(Stored{std::move(node)})) {
    const std::span<const Scene> children = std::visit(NodeCheck(), stored_->node);
    if (!children.empty()) primitives_ = 0;
    for (const Scene& child : children) {
        primitives_ += child.primitives_;
        attributedUses_ += child.attributedUses_;
        depth_ = std::max(depth_, child.depth_ + 1);
    }
    if (static_cast<double>(primitives_) > kMostPrimitives)
        throw TooLarge(
            fmt::format("a scene may have {:.0f} primitives, and this has {}", kMostPrimitives, primitives_));
    if (depth_ > kDeepest) throw TooLarge(fmt::format("a scene may be {} operations deep", kDeepest));
}

const Scene::Node& Scene::node() const {
    return stored_->node;
}

Scene Scene::withAttributes(std::shared_ptr<const AttributeField> attributes) const {
    Scene given = *this;
    if (!attributes) return given;
    given.attributes_ = std::move(attributes);
    given.attributedUses_ = 1;
    return given;
}

Scene cone(double bottomRadius, double topRadius, double height) {
    demand(isLength(height) && isLength(bottomRadius + topRadius),
           "a cone's height, and one of its radii, must be positive");
    const double top = height / 2;
    return Scene(Revolution{Outline({{0, -top}, {bottomRadius, -top}, {topRadius, top}, {0, top}})});
}

Scene shellOf(const Scene& solid, double thickness) {
    demand(isLength(thickness), "a shell's thickness must be positive");
    return Scene(Combination{BooleanOp::Difference, {solid, Scene(Offset{solid, -thickness})}});
}

Scene boxScene(const Bounds& box) {
    return placed(Scene(RoundedBox{box.sizes() / 2}), Eigen::Affine3d(Eigen::Translation3d(box.center())));
}

Scene within(const Scene& solid, const Bounds& box) {
    return Scene(Combination{BooleanOp::Intersection, {solid, boxScene(box)}});
}

Scene placed(const Scene& solid, const Eigen::Affine3d& map) {
    if (map.matrix() == Eigen::Matrix4d::Identity()) return solid;
    Scene plain(Placement{solid, map});
    const Vec3 scale = map.linear().colwise().norm();
    const Eigen::Affine3d rigid = map * Eigen::Scaling(scale.cwiseInverse());
    if (evenScaleOf(map) || !evenScaleOf(rigid) || solid.attributes()) return plain;
    const std::optional<Scene> scaled = withScale(solid.node(), scale);
    return scaled ? Scene(Placement{*scaled, rigid}) : plain;
}

std::optional<double> evenScaleOf(const Eigen::Affine3d& map) {
    const Eigen::Matrix3d squares = map.linear().transpose() * map.linear();
    const double square = squares.trace() / 3;
    if (!((squares - square * Eigen::Matrix3d::Identity()).norm() <= 1e-11 * square)) return std::nullopt;
    return std::sqrt(square);
}

Interval stretchOf(const Eigen::Affine3d& map) {
    if (const std::optional<double> even = evenScaleOf(map)) return {*even, *even};
    const auto greatest = [](const Eigen::Matrix3d& matrix) {
        return std::sqrt(Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>()
                             .computeDirect(matrix.transpose() * matrix)
                             .eigenvalues()[2]);
    };
    return {1 / greatest(map.linear().inverse()), greatest(map.linear())};
}

}  // namespace vdbtools
