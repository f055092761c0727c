#pragma once

// Tiles repeated through cells without end. `bounds` is only where they are wanted.

#include "vdbtools/field/struts.h"
#include "vdbtools/lattice/grading.h"
#include "vdbtools/lattice/surface_table.h"
#include "vdbtools/lattice/tile.h"

namespace vdbtools {

/// A sheet, or with a `neckRadius` a network, whose thickness is that of its necks.
FieldPtr surfacePattern(std::shared_ptr<const SurfaceTable> table, std::optional<double> neckRadius,
                        const HalfThickness& half, const Bounds& bounds);

/// Makes the struts of any cell when they are asked for. In curved cells a strut is a chain of straight ones.
class CellStruts final : public StrutSource {
public:
    CellStruts(const Tile& tile, CellMapping cells, HalfThickness radius);

    size_t strutsInEachCell() const { return pieces_.size(); }

    /// Those that may reach into the box.
    CoordBox cellsNear(const Bounds& box) const;

    void addCell(const Coord& cell, std::vector<Strut>& found) const;
    bool collect(const Bounds& box, size_t most, std::vector<Strut>& found) const override;

private:
    CellMapping cells_;
    HalfThickness radius_;
    std::vector<Tile::Segment> pieces_;
};

}  // namespace vdbtools
