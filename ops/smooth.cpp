#include "ops/inputs.h"
#include "ops/reports.h"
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
    const SolidSource solid(call.inputs[0], call);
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
            {{.name = "filter",
              .kind = Kind::Choice,
              .help = "The median removes specks, and keeps edges best. Curvature is mean curvature flow.",
              .fallback = "gaussian",
              .choices = {"gaussian", "mean", "median", "curvature"}},
             {.name = "radius",
              .kind = Kind::Number,
              .valueName = "R",
              .help = "The Gaussian's standard deviation, or half the side of the mean's or median's cube. "
                      "The flow runs as long as that Gaussian's "
                      "diffusion. By default one voxel.",
              .above = 0},
             {.name = "iterations",
              .kind = Kind::Integer,
              .valueName = "N",
              .help = "How often to apply it.",
              .fallback = "1",
              .above = 0,
              .atMost = 10000},
             {.name = "mask",
              .kind = Kind::Text,
              .valueName = "FILE",
              .help = "Smooth only within this solid, or as much as this fog volume says, from 0 to 1."},
             {.name = "mask-grid",
              .kind = Kind::Text,
              .valueName = "NAME",
              .help = "The mask's grid in that file, or without one, in the solid's."},
             {.name = "invert-mask", .help = "Smooth outside the mask instead."}},
        .run = runSmooth,
        .check = checkSmooth};
}

}  // namespace vdbtools::ops
