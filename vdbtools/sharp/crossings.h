#pragma once

#include <map>

#include "vdbtools/mesh/crossing.h"
#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// Finds the seams' triangles that cross, or that would touch once they are written as floats. A face
/// that folds back on itself counts as crossing too.
class Crossings {
public:
    struct Piece : PlacedTriangle {
        std::uint32_t faceId;
    };

    /// Vertices may then move by a few grains. A triangle that changes by more must be add()ed.
    explicit Crossings(const Seams& seams);

    void add(std::uint32_t triangle);

    /// Of all triangles, as they were when this was made. Sorted.
    Indices findAll() const;

    /// Those of the triangles that still cross any other.
    Indices among(const Indices& triangles) const;

    /// The triangles that may meet a box. Sorted.
    Indices near(const Bounds& box) const;

    bool anyCrosses(const IndexRing& triangles) const;

    Piece pieceOf(const SeamTriangle& triangle) const;
    Piece pieceOf(size_t triangle) const { return pieceOf(seams_.triangles[triangle]); }
    bool cross(const Piece& a, const Piece& b) const;

private:
    template <class Visit>
    void forCells(const Bounds& box, const Visit& visit) const;
    Bounds boxOf(size_t triangle) const;
    void findInCell(std::span<const std::uint32_t> triangles, Indices& found) const;

    const Seams& seams_;
    Buffer<std::uint64_t> cells_;  ///< Sorted, with an entry for each triangle that meets the cell.
    Indices triangles_;            ///< Of those entries.
    std::multimap<std::uint64_t, std::uint32_t> added_;
};

}  // namespace vdbtools
