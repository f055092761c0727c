#pragma once

#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// Gives each face a growth of a few `grain`, so that faces which coincide leave no film and no gap.
///
/// A primitive grows by more the more often it has been subtracted (`depths`, one for each face): so solids
/// that touch are joined, and a flush cut goes through. That fails for a peg in its hole, so where whole
/// surfaces coincide, they are put in the order that the formula asks for.
void separateFaces(const Terms& terms, std::span<const int> depths, const Bounds& bounds, double grain,
                   std::vector<Face>& faces);

}  // namespace vdbtools
