#pragma once

#include "vdbtools/branch/patch.h"

namespace vdbtools {

struct CellCounts {
    size_t kept = 0;
    size_t inBlends = 0;   ///< Of those.
    size_t colliding = 0;  ///< Removed, as the others below are.
    size_t surplus = 0;    ///< In a lumen, or outside the wall.
    size_t distorted = 0;  ///< Folded or stretched at a bend.
};

/// Patches from which the cells that cannot stay have been removed. Where two collide, the earlier one's
/// stay.
class CellLayout {
public:
    CellLayout(std::vector<CellPatch> patches, const TubeNetwork& network, const WallField& room,
               const Context& context);

    const std::vector<CellPatch>& patches() const { return patches_; }
    const CellCounts& counts() const { return counts_; }

    /// Whether a point is in a cell that was kept.
    bool covers(const Vec3& point) const;

private:
    /// The cells through the wall at one place.
    struct Stack {
        std::uint32_t patch;
        std::uint32_t column;
    };

    void boundStacks();
    size_t removeDistorted();
    size_t removeSurplus(const TubeNetwork& network, const WallField& room);
    size_t removeColliding();

    /// Removes the cells of a stack that fail a test, and counts them.
    template <class Test>
    size_t removeWhere(const Stack& stack, std::vector<std::uint8_t>& kept, const Test& fails) const;

    /// Searches from that stack.
    bool holds(const Stack& near, const Vec3& point) const;

    std::vector<CellPatch> patches_;
    std::vector<Stack> stacks_;
    std::vector<Sphere> spheres_;
    SphereTree tree_;
    CellCounts counts_;
};

}  // namespace vdbtools
