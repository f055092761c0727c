#pragma once

// How large elements may be, and which nodes the shape needs.
#include "vdbtools/midsurface/net.h"

namespace vdbtools::medial {

struct SizeGoal {
    double size = 0;
    bool thickened = false;   ///< The nodes' scale is their thickness, which the elements must bear.
    bool hugsCurves = false;  ///< Flat triangles stay within about 2 % of the thickness of a curved sheet.
};

/// Sets each node's size: less where the sheet bends or features crowd, and changing gradually.
void setSizes(Net& net, const SizeGoal& goal);

/// How far features may be moved, as a share of the nodes' scale.
inline constexpr double kUsualSlack = 0.04;

/// What merging a node into a neighbour would do to free edges, joints and creases. Up to 1 is allowed.
double harmOfMerging(const Net& net, std::uint32_t gone, std::uint32_t kept, double slack = kUsualSlack);

/// Whether a node with these features lies on a smooth run of them, and so may slide along it.
bool liesOnSmoothLine(const Net& net, std::uint32_t node, const Net::Spokes& features);

}  // namespace vdbtools::medial
