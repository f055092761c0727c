#pragma once

#include "vdbtools/slice/printable.h"

namespace vdbtools {

/// What shell() makes with drains, for preparePlate() to drill. Its outer surface is `outer`'s own, at the
/// printer's pixels. `skin` is the mesh of that, and `grid` is read only if the plate goes to other outputs.
/// Its findings are the size and the count of the cavities' voxels. None if the solid is nowhere thick enough
/// to hollow.
std::optional<Printable> hollowPrint(const BodyPtr& outer, const MeshSolidPtr& skin, const Lazy<Grid>& grid,
                                     const ShellOptions& options, const Context& context = {});

}  // namespace vdbtools
