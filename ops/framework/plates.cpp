#include "ops/framework/plates.h"

#include <fmt/format.h>

namespace vdbtools::ops {

std::vector<Parameter> plateParameters() {
    return {
        flagOption("supports",
                   "Raise the part on supports and a raft. Meshes, grids and pictures get them too."),
        numberOption("support-density", "K", "Tips for each area, against the usual, up to 20. By default 1.")
            .positive()
            .upTo(20),
        numberOption("tip-size", "D", "The diameter at which supports touch the part. By default 0.4.")
            .positive()
            .upTo(5),
        numberOption("elevation", "H",
                     "From the plate to a part on supports. By default 5, or more for wide tips.")
            .positive(),
        choiceOption(
            "orient", {"keep", "auto"},
            "Auto turns the part for little overhang, small sections, little height and no suction cup."),
        flagOption("arrange",
                   "Lay several solids, or a segmentation's pieces, side by side on the plate, instead of "
                   "uniting them where they are."),
        numberOption("vent-radius", "R",
                     "Drill a hole of at most this radius at the bottom of each suction cup and cavity.")
            .positive(),
        numberOption("light-bleed", "D", "Draw every layer's outlines in by this much.").fromZero().upTo(1),
        numberOption("elephant-foot", "D",
                     "Draw the first layer's in by this much more. It fades as the exposure does.")
            .fromZero()
            .upTo(2)};
}

PlateOptions plateOptionsOf(const Arguments& arguments) {
    if (!arguments.accepts("supports")) return {};
    PlateOptions options{.orient = arguments.choice<int>("orient") == 1,
                         .arrange = arguments.flag("arrange"),
                         .ventRadius = arguments.number("vent-radius").value_or(0),
                         .lightBleed = arguments.number("light-bleed").value_or(0),
                         .elephantFoot = arguments.number("elephant-foot").value_or(0)};
    for (const char* name : {"support-density", "tip-size", "elevation"}) {
        if (arguments.has(name) && !arguments.flag("supports"))
            throw InvalidArgument(fmt::format("--{} needs --supports", name));
    }
    if (arguments.flag("supports")) {
        const SupportOptions usual;
        options.supports = {arguments.number("support-density").value_or(usual.density),
                            arguments.number("tip-size").value_or(usual.tipSize),
                            arguments.number("elevation")};
    }
    return options;
}

bool changesSolid(const Arguments& arguments) {
    const PlateOptions options = plateOptionsOf(arguments);
    return options.moves() || options.ventRadius > 0;
}

bool asksForPlate(const Arguments& arguments) {
    const PlateOptions options = plateOptionsOf(arguments);
    return changesSolid(arguments) || options.lightBleed > 0 || options.elephantFoot > 0;
}

}  // namespace vdbtools::ops
