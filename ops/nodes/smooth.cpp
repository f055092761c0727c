#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/grid/filter.h"
#include "vdbtools/solid/voxelise.h"
#include "vdbtools/volume/volume_filter.h"

namespace vdbtools::ops {
namespace {

void checkSmooth(const Call& call) {
    const Arguments& arguments = call.arguments;
    const bool masked = !arguments.text("mask").empty() || !arguments.text("mask-grid").empty();
    if (arguments.flag("invert-mask") && !masked) throw InvalidArgument("--invert-mask needs a --mask");
}

/// A solid for a mask is put on `lattice`, if there is one.
SmoothOptions smoothOptionsOf(Call& call, const std::optional<Lattice>& lattice) {
    const Arguments& arguments = call.arguments;
    SmoothOptions options{arguments.choice<SmoothFilter>("filter"), arguments.number("radius").value_or(0),
                          arguments.integer("iterations").value()};
    if (const std::optional<ScalarSampler> found = samplerOf(call, "mask", "mask-grid", lattice)) {
        options.mask = [mask = *found, invert = arguments.flag("invert-mask")](const Vec3& at) {
            return invert ? 1 - mask.at(at) : mask.at(at);
        };
    }
    return options;
}

Result smoothSolid(Call& call) {
    const Solid& solid = call.solid(0);
    const Lattice lattice = solid.lattice();
    const Grid grid = solid.grid(lattice);
    const SmoothOptions options = smoothOptionsOf(call, lattice);
    Grid smoothed = smooth(grid, options, call.context);
    if (!holdsMaterial(smoothed) && holdsMaterial(grid))
        throw EmptyResult(
            "nothing is left, because the solid was smoothed away; try a smaller radius or fewer iterations");
    return resultOf(std::move(smoothed), call);
}

Result runSmooth(Call& call) {
    const SmoothOptions options = asksForGrids(call.arguments) ? smoothOptionsOf(call, {}) : SmoothOptions();
    const auto change = [&](GridSet grids, const std::string& pattern) {
        return smoothVolumes(std::move(grids), pattern, options, call.context);
    };
    return volumesOrSolid(call, change, smoothSolid);
}

}  // namespace

Operator declareSmooth() {
    return {
        .name = "smooth",
        .summary = "Smooth a solid's surface, or blur volumes.",
        .details =
            "Every filter shrinks what is convex: a Gaussian takes about R squared over r off a ball of "
            "radius r. A blurred volume keeps its integral, and its active region grows. Labels take the "
            "commonest value.",
        .example = "scan.vdb --filter gaussian --radius 0.5 -o smooth.vdb",
        .inputs = {solidInput()},
        .parameters =
            {choiceOption(
                 "filter", {"gaussian", "mean", "median", "curvature"},
                 "The median removes specks, and keeps edges best. Curvature is mean curvature flow.")
                 .byDefault("gaussian"),
             numberOption("radius", "R",
                          "The Gaussian's standard deviation, or half the side of the mean's or median's "
                          "cube. The flow runs as long as that Gaussian's diffusion. By default one voxel.")
                 .positive(),
             integerOption("iterations", 1, 10000, "How often to apply it.").byDefault("1"),
             textOption("mask", "FILE",
                        "Smooth only within this solid, or as much as this fog volume says, from 0 to 1."),
             textOption("mask-grid", "NAME", "The mask's grid in that file, or without one, in the solid's."),
             flagOption("invert-mask", "Smooth outside the mask instead."), gridsParameter()},
        .run = runSmooth,
        .check = checkSmooth,
        .conserves = true,
        .family = Family::SolidsAndVolumes};
}

}  // namespace vdbtools::ops
