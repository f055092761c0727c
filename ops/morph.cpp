#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools::ops {
namespace {

Result runMorph(Call& call) {
    const std::vector<SolidSource> solids = solidsOf(call);
    const Lattice lattice =
        commonLattice(solids, call, &*std::ranges::max_element(solids, {}, &SolidSource::size));
    const MorphOptions options{call.arguments.number("amount").value(), call.arguments.flag("align")};
    return resultOf(morph(solids[0].grid(lattice), solids[1].grid(lattice), options, call.context), call);
}

}  // namespace

Operator declareMorph() {
    return {.name = "morph",
            .summary = "Make a solid between two others.",
            .details = "Its distances are the weighted mean of theirs, so they should overlap.",
            .example = "cow.obj horse.ply --amount 0.3 -o between.vdb",
            .inputs = {solidInput("A"), solidInput("B")},
            .parameters = {{.name = "amount",
                            .kind = Kind::Number,
                            .valueName = "X",
                            .help = "From 0, which is A, to 1, which is B.",
                            .fallback = "0.5",
                            .above = kFromZero,
                            .atMost = 1},
                           {.name = "align",
                            .help = "Bring their centres of mass together first, that far along the way."}},
            .run = runMorph};
}

}  // namespace vdbtools::ops
