#pragma once

#include <array>
#include <string_view>

#include "vdbtools/core/image_volume.h"

namespace vdbtools {

inline std::string_view initialsOf(AnatomicalSpace space) {
    return std::array{"none", "RAS", "LAS", "LPS"}[static_cast<size_t>(space)];
}

inline AnatomicalSpace spaceWithInitials(std::string_view initials) {
    for (const AnatomicalSpace space : {AnatomicalSpace::Ras, AnatomicalSpace::Las, AnatomicalSpace::Lps}) {
        if (initials == initialsOf(space)) return space;
    }
    return AnatomicalSpace::None;
}

/// What turns its coordinates into those of RAS, and back.
inline Vec3 signsToRas(AnatomicalSpace space) {
    const bool left = space == AnatomicalSpace::Las || space == AnatomicalSpace::Lps;
    return {left ? -1.0 : 1.0, space == AnatomicalSpace::Lps ? -1.0 : 1.0, 1};
}

}  // namespace vdbtools
