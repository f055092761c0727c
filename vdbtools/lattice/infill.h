#pragma once

#include "vdbtools/lattice/patterns.h"
#include "vdbtools/slice/body.h"

namespace vdbtools {

struct InfillOptions {
    Tile tile{};
    bool network = false;  ///< For a surface: fill one side of it, instead of making it a sheet.
    Vec3 cellSize = Vec3::Zero();
    CellShape shape = CellShape::Box;
    int axis = 2;                  ///< Of curved cells.
    std::optional<Vec3> origin{};  ///< A box's corner, or the middle of curved cells. By default the part's.
    std::optional<int> around{};  ///< Curved cells in a turn. By default as the size asks at the mean radius.
    std::optional<double> thickness{};  ///< Of a wall, a strut or a network's necks; or else
    std::optional<double> density{};    ///< the infill's share of the room.
    std::optional<Grading> grading{};
};

/// A lattice fitted to the room that it is to fill. With a grading, a thickness is that of the low end.
class Infill {
public:
    /// `part` places the cells. `room` is the part, or what is inside its skin.
    /// @throws InvalidArgument; EmptyResult if there is no room; BadInput; TooLarge.
    Infill(InfillOptions options, const Bounds& part, Body& room, const Context& context = {});

    const InfillOptions& options() const { return options_; }
    const CellMapping& cells() const { return cells_; }
    double roomVolume() const { return roomVolume_; }

    /// The one asked for, or the one that gives the density.
    double thickness() const { return thickness_; }

    /// The thickness at the high end over that at the low end.
    double ratio() const { return ratio_; }

    /// The thickness to try next, if thickness() has been `measured` to miss the density that was asked for.
    std::optional<double> correction(double thickness, double measured) const;

    /// From points spread through the room: to about 0.003, and a few percent. Cut faces are not in the area.
    double densityAt(double thickness) const;
    double areaAt(double thickness) const;

    /// It goes on beyond the room.
    FieldPtr field(double thickness) const;

    /// @throws InvalidArgument unless the tile is of struts.
    CellStruts struts(double thickness) const;

private:
    void placeCells(std::span<const Vec3> inside);
    void solve(std::span<const Vec3> inside);
    double thicknessFor(double density) const;

    InfillOptions options_;
    Bounds part_;
    CellMapping cells_;
    std::shared_ptr<const SurfaceTable> table_;
    std::optional<double> neckRadius_;
    std::shared_ptr<const GradeTable> grade_;
    std::vector<float> covering_;  ///< For each of the points, the thickness that just covers it; sorted.
    double roomVolume_ = 0;
    double meanWeight_ = 1;
    double thickness_ = 0;
    double ratio_ = 1;
};

}  // namespace vdbtools
