#pragma once

#include "vdbtools/render/render.h"

namespace vdbtools {

/// The rows are the camera's right, down and backward directions. An automatic view faces the cut.
Eigen::Matrix3d chooseCamera(const Mesh& mesh, const Bounds& bounds, const RenderOptions& options);

}  // namespace vdbtools
