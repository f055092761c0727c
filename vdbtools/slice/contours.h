#pragma once

#include "vdbtools/slice/layer.h"

namespace vdbtools {

/// A closed loop, in pixels from the layer's corner. Its first point is not repeated.
struct Contour {
    std::vector<Eigen::Vector2d> points;
    bool outer;  ///< Then it runs anticlockwise. A hole runs clockwise.
};

/// The outlines of the lit pixels, placed by their greys and thinned to within a twentieth of a pixel. A loop
/// comes before those within it.
std::vector<Contour> contoursOf(const Layer& layer);

}  // namespace vdbtools
