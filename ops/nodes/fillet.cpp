#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools::ops {
namespace {

void checkFillet(const Call& call) {
    if (call.arguments.number("concave").value_or(0) == 0 && call.arguments.number("convex").value_or(0) == 0)
        throw InvalidArgument("fillet needs a radius: --concave R, --convex R or both");
}

Result runFillet(Call& call) {
    const FilletOptions options{call.arguments.number("concave").value_or(0),
                                call.arguments.number("convex").value_or(0)};
    const auto [least, greatest] = std::minmax(options.concave, options.convex);

    const Solid& solid = call.solid(0);
    const Lattice lattice = solid.lattice(least > 0 ? least : greatest);
    return resultOf(solid.mesh() ? fillet(*solid.mesh(), lattice, options, call.context)
                                 : fillet(solid.grid(lattice), options, call.context),
                    call);
}

}  // namespace

Operator declareFillet() {
    return {
        .name = "fillet",
        .summary = "Round a solid's edges with a rolling ball.",
        .details = "With both radii, the concave edges are done first.",
        .example = "part.stl --concave 2 --convex 1 -o rounded.stl",
        .inputs = {solidInput()},
        .parameters = {numberOption(
                           "concave", "R",
                           "Fill what a ball of this radius cannot reach from outside, narrow gaps included.")
                           .fromZero(),
                       numberOption("convex", "R",
                                    "Remove what it cannot reach from inside, thin walls included.")
                           .fromZero()},
        .run = runFillet,
        .check = checkFillet};
}

}  // namespace vdbtools::ops
