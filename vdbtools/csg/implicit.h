#pragma once

// A scene's solid that an expression defines.

#include "vdbtools/csg/scene.h"
#include "vdbtools/expression/expression.h"
#include "vdbtools/sharp/formula.h"

namespace vdbtools {

struct ImplicitOptions {
    std::optional<Bounds> bounds{};  ///< The solid is cut off there. With a child, they can be worked out.
    std::optional<Scene> child{};    ///< `@d` is the distance to it.
    double frame = 1;                ///< The value of `@Frame`.
};

/// Solid where the expression's value is negative. The value need not be a distance.
/// @throws InvalidArgument, with the column if the fault is the expression's.
Scene expressionScene(const Expression& expression, const ImplicitOptions& options);

namespace detail {

struct ExpressionProgram;

struct ImplicitSolid {
    std::shared_ptr<const ExpressionProgram> program;
    Bounds bounds;
    bool cutOff = true;  ///< Whether the solid may reach its bounds.
    std::optional<Scene> child{};
};

/// With a child, the map must be even, and `distance` is the child's after it.
SurfacePtr implicitSurface(const ImplicitPtr& solid, const Eigen::Affine3d& map, std::optional<Face> distance,
                           double voxel);

}  // namespace detail
}  // namespace vdbtools
