#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/mesh/sample.h"
#include "vdbtools/solid/points.h"

namespace vdbtools::ops {
namespace {

Points scatterOn(const Mesh& surface, size_t count, unsigned seed, const Context& context) {
    context.requireMemory(static_cast<double>(count) * (sizeof(Vec3) + sizeof(Vec3f)),
                          counted(count, "point"));
    const Stage stage(context, "scatter");
    Points points = sampleSurface(surface, count, seed);
    if (points.positions.empty())
        throw EmptyResult("there is no room for points, because the mesh has no area");
    return points;
}

void checkScatter(const Call& call) {
    if (call.wants.prints) throw InvalidArgument("scatter makes points, which cannot be printed");
}

Result runScatter(Call& call) {
    const auto count = static_cast<size_t>(call.arguments.integer("count").value());
    const auto seed = static_cast<unsigned>(call.arguments.integer("seed").value());
    const bool inside = call.arguments.flag("inside");
    Points points;
    if (const auto* mesh = std::get_if<Mesh>(&call.inputs[0].contents);
        mesh != nullptr && call.arguments.flag("as-is")) {
        points = scatterOn(*mesh, count, seed, call.context);
    } else {
        const SolidSource solid(call.inputs[0], call);
        points = inside ? scatterInside(solid.gridAsGiven(), count, seed, call.context)
                        : scatterOn(solid.surface(), count, seed, call.context);
    }
    return {{{"points", count}, {"bounds", describe(boundsOf(points.positions))}},
            {.points = std::move(points)}};
}

}  // namespace

Operator declareScatter() {
    return {.name = "scatter",
            .summary = "Spread points over a solid's surface, or through it.",
            .details =
                "Those on the surface are even by area, and have outward normals. They go to .ply, .xyz, "
                ".csv, .obj, or a point grid in a .vdb.",
            .example = "part.vdb --count 50000 -o points.ply",
            .inputs = {solidInput()},
            .parameters = {{.name = "count",
                            .kind = Kind::Integer,
                            .valueName = "N",
                            .help = "How many.",
                            .fallback = "100000",
                            .above = 0,
                            .atMost = 2e9},
                           {.name = "inside", .help = "At random through the material.", .excludes = "as-is"},
                           {.name = "as-is",
                            .help = "On a mesh's own triangles, with no repair, as an open sheet needs."},
                           {.name = "seed",
                            .kind = Kind::Integer,
                            .valueName = "N",
                            .help = "Another gives other points.",
                            .fallback = "0",
                            .above = -1,
                            .atMost = 2e9}},
            .run = runScatter,
            .makes = Makes::Points,
            .check = checkScatter};
}

}  // namespace vdbtools::ops
