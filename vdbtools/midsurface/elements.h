#pragma once

#include "vdbtools/core/shell_model.h"
#include "vdbtools/midsurface/guide.h"

namespace vdbtools::medial {

/// Winds each sheet one way, and gives each triangle's sheet. A sheet runs on through creases, and through a
/// joint in which it stays straight.
std::vector<std::uint32_t> orientSheets(Net& net);

/// The final nodes and their thicknesses, measured on the solid itself.
ShellModel elementsOf(Net net, const Guide& guide, const Part& part, bool branches);

}  // namespace vdbtools::medial
