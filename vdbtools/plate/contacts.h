#pragma once

// Where a part needs the tip of a support, from its own layers.

#include "vdbtools/plate/cell_volume.h"
#include "vdbtools/plate/supports.h"

namespace vdbtools::detail {

struct Contact {
    Vec3 at;  ///< The middle of the lower face of a lit voxel that has none under it.
    bool island = false;
    std::optional<Vec3> neighbour{};  ///< Of an island: a lit voxel close by, in the layer below.
};

struct Contacts {
    std::vector<Contact> places;
    double partVolume = 0;
};

/// Draws the part once, and fills `cells` as it goes.
Contacts findContacts(Body& part, CellVolume& cells, double density, Stage& stage, double share);

}  // namespace vdbtools::detail
