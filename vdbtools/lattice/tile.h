#pragma once

// What a lattice repeats. Tiles live in the unit cube, so that any cells can map them.

#include <optional>
#include <string>

#include "vdbtools/core/beams.h"
#include "vdbtools/lattice/minimal_surface.h"

namespace vdbtools {

/// Struts, or else a surface.
struct Tile {
    struct Segment {
        Vec3 from;
        Vec3 to;
    };

    std::vector<Segment> struts{};  ///< Those that neighbouring cells share are in one of them only.
    std::optional<MinimalSurface> surface{};
    bool custom = false;  ///< Then nothing says that its struts hang together.
};

/// Those of struts, and then those of surfaces.
std::vector<std::string> tileNames();

/// Case, hyphens and underscores do not matter.
std::optional<Tile> tileNamed(std::string_view name);

/// Struts that are listed twice, or on two opposite faces, count once, and those that cross get a
/// node there. Radii are not read.
/// @throws BadInput if a node is outside the unit cube, or if no strut has a length.
Tile strutTile(const Beams& graph);

}  // namespace vdbtools
