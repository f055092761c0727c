#pragma once

// Solids made ready to print: turned, laid out, drilled and supported. docs/slices.md has the methods.

#include "vdbtools/model/model.h"
#include "vdbtools/plate/supports.h"

namespace vdbtools {

/// Lengths are in millimetres.
struct PlateOptions {
    bool orient = false;   ///< Turn it for little overhang, small sections, little height and no suction cup.
    bool arrange = false;  ///< Each body is a part of its own, and they are laid side by side.
    std::optional<SupportOptions> supports{};
    double ventRadius = 0;  ///< If it is positive, each suction cup gets a hole that is at most this wide.
    double lightBleed = 0;  ///< Every layer's outline is drawn in by this much,
    double elephantFoot =
        0;  ///< and that of the first layer by this much more, which fades with its exposure.

    /// Whether the result has the plate's coordinates, whose origin is in the middle of its face.
    bool moves() const { return orient || arrange || supports; }
};

struct Plate {
    Printable printable;                        ///< For slice().
    std::vector<Eigen::Isometry3d> placements;  ///< From the coordinates of each body that was given.
    Bounds bounds;                              ///< Of the parts and their supports.
    std::vector<Strut> drains{};                ///< From the inside to the mouth, as are the vents.
    std::vector<Strut> vents{};
    std::optional<Supports> supports{};
    Lazy<Grid> undrilled{};  ///< The solid that the drains go through, if it came with a Drilling.
};

/// Supports are planned for that printer's own layers, and hold for no other.
/// @throws TooLarge if it does not fit; InvalidArgument; EmptyResult
Plate preparePlate(const Printable& printable, const Printer& printer, const PlateOptions& options,
                   const Context& context = {});

/// The model as the plate has it, for outputs that are no layers. Its mesh has the parts' own triangles,
/// unless holes go through them, and a closed shell for each strut, which overlaps its neighbours. Its grid
/// is their union.
Model modelOnPlate(const Model& model, const Plate& plate, const Context& context = {});

/// Cyan, magenta, yellow, black and white, as the model's `Cd` asks, to that depth over a white core.
/// @throws BadInput if it has no `Cd`.
Printable inFullColour(Printable printable, const Model& model, double depth);

}  // namespace vdbtools
