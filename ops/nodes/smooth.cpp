#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/grid/filter.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

void checkSmooth(const Call& call) {
    const Arguments& arguments = call.arguments;
    const bool masked = !arguments.text("mask").empty() || !arguments.text("mask-grid").empty();
    if (arguments.flag("invert-mask") && !masked) throw InvalidArgument("--invert-mask needs a --mask");
}

Result runSmooth(Call& call) {
    const Arguments& arguments = call.arguments;
    SmoothOptions options{arguments.choice<SmoothFilter>("filter"), arguments.number("radius").value_or(0),
                          arguments.integer("iterations").value()};
    const Solid& solid = call.solid(0);
    const Lattice lattice = solid.lattice();
    const Grid grid = solid.grid(lattice);
    if (const std::optional<ScalarSampler> found = samplerOf(call, "mask", "mask-grid", lattice)) {
        options.mask = [mask = *found, invert = arguments.flag("invert-mask")](const Vec3& at) {
            return invert ? 1 - mask.at(at) : mask.at(at);
        };
    }
    Grid smoothed = smooth(grid, options, call.context);
    if (!holdsMaterial(smoothed) && holdsMaterial(grid))
        throw EmptyResult(
            "nothing is left, because the solid was smoothed away; try a smaller radius or fewer iterations");
    return resultOf(std::move(smoothed), call);
}

}  // namespace

Operator declareSmooth() {
    return {
        .name = "smooth",
        .summary = "Smooth a solid's surface.",
        .details =
            "Every filter shrinks what is convex: a Gaussian takes about R squared over r off a ball of "
            "radius r.",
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
             flagOption("invert-mask", "Smooth outside the mask instead.")},
        .run = runSmooth,
        .check = checkSmooth,
        .conserves = true};
}

}  // namespace vdbtools::ops
