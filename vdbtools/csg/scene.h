#pragma once

// A solid as a tree of primitives and operations. Primitives are centred on the origin, with their axis
// along z. csg/model.h makes meshes, grids and fields of it.

#include <variant>

#include "vdbtools/csg/outline.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools {

using MeshSolidPtr = std::shared_ptr<const MeshSolid>;

class AttributeField;
class MetacubeSet;
using MetacubesPtr = std::shared_ptr<const MetacubeSet>;

namespace detail {
struct ImplicitSolid;
}

/// csg/implicit.h makes one.
using ImplicitPtr = std::shared_ptr<const detail::ImplicitSolid>;

struct Ellipsoid {
    Vec3 radii;
};

/// All within `radius` of a box: a sharp one, a rounded one or a capsule.
struct RoundedBox {
    Vec3 core;  ///< Half the box's sides.
    double radius = 0;
};

struct Torus {
    double majorRadius;
    double minorRadius;
};

/// Where `normal · p` is at most `offset`.
struct HalfSpace {
    Vec3 normal = Vec3::UnitZ();
    double offset = 0;
    std::string place{};  ///< For the error, if nothing cuts it short.
};

struct Extrusion {
    Outline outline;
    double height;
};

/// The outline's x is the radius, and its y is z.
struct Revolution {
    Outline outline;
};

struct Combination;
struct Offset;
struct Placement;

/// Immutable. Copies share their data, so a part may be used any number of times.
class Scene {
public:
    using Node = std::variant<Ellipsoid, RoundedBox, Torus, HalfSpace, Extrusion, Revolution, MeshSolidPtr,
                              Grid, Combination, Offset, Placement, MetacubesPtr, ImplicitPtr>;

    static constexpr double kMostPrimitives = 1e6;  ///< With each use of a part counted.
    static constexpr int kDeepest = 1000;

    /// @throws InvalidArgument if the node has no extent or is not finite; TooLarge beyond the limits.
    explicit Scene(Node node);

    const Node& node() const;
    std::size_t primitives() const { return primitives_; }

    /// The same solid, with attributes on its surface. They follow it into the scenes that use it.
    Scene withAttributes(std::shared_ptr<const AttributeField> attributes) const;
    /// Null unless this very node was given some.
    const std::shared_ptr<const AttributeField>& attributes() const { return attributes_; }
    /// How often it uses a part that has attributes.
    std::size_t attributedUses() const { return attributedUses_; }

private:
    struct Stored;
    std::shared_ptr<const Stored> stored_;
    std::size_t primitives_ = 1;
    int depth_ = 1;
    std::shared_ptr<const AttributeField> attributes_;
    std::size_t attributedUses_ = 0;
};

/// As combine() does with fields.
struct Combination {
    BooleanOp op;
    std::vector<Scene> children;
    double blend = 0;
};

/// By true distance. Negative shrinks.
struct Offset {
    Scene child;
    double distance;
};

struct Placement {
    Scene child;
    Eigen::Affine3d map;
};

/// A cylinder too. Either radius may be zero.
Scene cone(double bottomRadius, double topRadius, double height);

/// The wall of that thickness within the solid's surface.
Scene shellOf(const Scene& solid, double thickness);

Scene boxScene(const Bounds& box);

/// The part of the solid that is in a box.
Scene within(const Scene& solid, const Bounds& box);

/// The solid under a map. A scale goes into a primitive's own sizes where it can, which keeps distances
/// exact.
Scene placed(const Scene& solid, const Eigen::Affine3d& map);

/// The factor of a map that scales all directions alike.
std::optional<double> evenScaleOf(const Eigen::Affine3d& map);

/// The least and the greatest factor by which a map stretches any direction.
Interval stretchOf(const Eigen::Affine3d& map);

}  // namespace vdbtools
