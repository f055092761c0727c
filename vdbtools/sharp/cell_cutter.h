#pragma once

#include "vdbtools/sharp/formula.h"

namespace vdbtools {

/// A face's values at the corners of a cell, as whole numbers of at most kGreatestLevel. Zero is outside.
using CornerLevels = std::array<std::int32_t, 8>;
inline constexpr std::int32_t kGreatestLevel = 1 << 29;

inline constexpr std::uint32_t kNoFace = 0xFFFFFFFF;

/// Where one face meets an edge of the cell's tetrahedra, or two a triangle, or three each other.
struct CutVertex {
    std::uint8_t corners;                ///< A bit for each corner of that edge, triangle or tetrahedron.
    std::array<std::uint32_t, 3> faces;  ///< Rising, and then kNoFace.
    Vec3 offset;                         ///< In the unit cube.
};

/// Finds the exact boundary of a formula in one cell, with each face taken as linear in each of six
/// tetrahedra. Creases are therefore found however thin the wedge is. Neighbouring cells agree on what they
/// share, because signs are those of whole-number determinants, and ties go as if each face had shrunk
/// infinitely less than the one before (Edelsbrunner and Mücke's simulation of simplicity).
class CellCutter {
public:
    /// Gets a flat loop of a face, anticlockwise from outside. It need not be convex.
    using Visit = std::function<void(std::uint32_t face, std::span<const CutVertex> loop)>;

    CellCutter();
    ~CellCutter();

    /// `levels` has an entry for each face that the terms name.
    void cut(const Term& root, std::span<const CornerLevels> levels, const Visit& visit);

private:
    class Tetrahedron;
    std::unique_ptr<Tetrahedron> work_;
};

}  // namespace vdbtools
