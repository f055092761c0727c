#pragma once

#include "vdbtools/core/lazy.h"
#include "vdbtools/core/shell_model.h"

namespace vdbtools {

/// A graph of struts. Each is the hull of the two balls at its ends.
struct Beams {
    using Ends = Eigen::Matrix<std::uint32_t, 2, 1>;

    std::vector<Vec3> nodes;
    std::vector<Ends> struts;
    std::vector<Eigen::Vector2f> radii;  ///< At the two ends of each strut.
};

/// Beams as files hold them: united with the solid of a mesh, such as a skin, which may be empty.
struct BeamModel {
    Beams beams;
    Mesh mesh;
    Lazy<ShellModel> skin{};              ///< The mesh as a solver takes it, if it is a thin wall.
    std::vector<std::uint32_t> onSkin{};  ///< The nodes that are fixed to that.
    bool skinIsAll = true;                ///< The mesh has no solid regions besides.
};

}  // namespace vdbtools
