#pragma once

#include "vdbtools/model/model.h"

namespace vdbtools {

/// A solver's results at points or vertices, as one grid of numbers over a box. With no name it takes the
/// only attribute that is no label, or the only von Mises stress. A vector gives its length, and a tensor of
/// six or nine numbers, in VTK's order, its von Mises stress. Voxels are interpolated from the nearest few
/// points.
/// @throws BadInput if the choice is not clear, or if the points are elsewhere.
GridSet gridOfResults(const Model& results, const std::string& name, const Bounds& box, double step,
                      const Context& context = {});

}  // namespace vdbtools
