#pragma once

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"

namespace vdbtools {

struct SheetOffsetOptions {
    double distance = 0;   ///< Toward the side that most of the triangles face; negative: the other.
    double voxelSize = 0;  ///< About the size of the result's triangles. It may exceed the distance.
    std::optional<double> maxGap{};  ///< The widest crack to close. By default 2 % of the sheet's size.
};

/// Moves an open, welded mesh to one side, as one surface: cracks and overlaps between its patches are gone,
/// and so are the folds that moving each triangle would make. Its outline and wider holes stay.
/// @throws EmptyResult; InvalidArgument; TooLarge
Mesh offsetSheet(Mesh sheet, const SheetOffsetOptions& options, const Context& context = {});

}  // namespace vdbtools
