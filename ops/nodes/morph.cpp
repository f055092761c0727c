#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools::ops {
namespace {

Result runMorph(Call& call) {
    const std::vector<Solid> solids = call.solids();
    const Lattice lattice = commonLattice(solids, &*std::ranges::max_element(solids, {}, &Solid::size));
    const MorphOptions options{call.arguments.number("amount").value(), call.arguments.flag("align")};
    const std::array ends{solids[0].grid(lattice), solids[1].grid(lattice)};
    Result result = resultOf(morph(ends[0], ends[1], options, call.context), call);
    result.follow = [&call, options](const std::vector<AttributeFieldPtr>& fields) {
        const Vec3 apart = options.align ? Vec3(centreOfMass(call.solid(1).exactSurface()->mesh) -
                                                centreOfMass(call.solid(0).exactSurface()->mesh))
                                         : Vec3::Zero();
        const auto shifted = [&](size_t i, double share) {
            return transformed(fields[i], Eigen::Affine3d(Eigen::Translation3d(share * apart)));
        };
        return mixOf(shifted(0, options.amount), shifted(1, options.amount - 1), options.amount);
    };
    return result;
}

}  // namespace

Operator declareMorph() {
    return {.name = "morph",
            .summary = "Make a solid between two others.",
            .details = "Its distances are the weighted mean of theirs, so they should overlap.",
            .example = "cow.obj horse.ply --amount 0.3 -o between.vdb",
            .inputs = {solidInput("A"), solidInput("B")},
            .parameters = {numberOption("amount", "X", "From 0, which is A, to 1, which is B.")
                               .byDefault("0.5")
                               .fromZero()
                               .upTo(1),
                           flagOption("align",
                                      "Bring their centres of mass together first, that far along the way.")},
            .run = runMorph};
}

}  // namespace vdbtools::ops
