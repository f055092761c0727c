#include "vdbtools/midsurface/midsurface.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/midsurface/elements.h"
#include "vdbtools/midsurface/flaws.h"
#include "vdbtools/midsurface/remesh.h"

namespace vdbtools::medial {
namespace {

std::set<std::uint32_t> facesAt(const std::vector<Vec3>& points, const Part& part) {
    std::set<std::uint32_t> faces;
    for (const Vec3& point : points) {
        if (!point.allFinite() || part.tree.distance(point) > 0.02 * part.size) {
            throw InvalidArgument(
                fmt::format("the point {:.6g} names no face, because it is not on the solid's surface",
                            fmt::join(point, ",")));
        }
        faces.insert(part.faceOf[part.tree.nearest({&point, 1})[0].triangle]);
    }
    return faces;
}

NamedFaces namedFaces(const MidSurfaceOptions& options, const Part& part) {
    NamedFaces named{facesAt(options.sides, part), facesAt(options.walls, part)};
    if (std::ranges::any_of(named.sides, [&](std::uint32_t face) { return named.walls.contains(face); }))
        throw InvalidArgument(
            "one face is named both as a side and as a wall; faces end at edges of over 29°");
    return named;
}

[[noreturn]] void refuseChunky(bool branches) {
    throw EmptyResult(branches
                          ? "the solid's medial axis is only points and lines, as a ball's or a ring's is"
                          : "the solid has no thin wall, one that is over 1.5 times as wide as it is thick; "
                            "--keep-branches gives the medial surface of any solid");
}

Draft draftOf(std::vector<Sample> samples, const Part& part, const Walls& walls, bool branches,
              MidSurface& result, const Context& context) {
    const Diagram diagram(std::move(samples), part, branches, context);
    const Stage stage(context, "facets");
    const Kept kept = branches ? medialFacets(diagram) : shellFacets(diagram, part);
    result.samples = diagram.sites.size();
    result.facets = std::ranges::count(kept, 1);
    context.checkCancelled();
    Draft draft = contour(
        diagram, kept,
        branches ? medialCrossings(diagram, kept) : shellCrossings(diagram, kept, part, walls.typical() / 4));
    if (draft.mesh.triangles.empty()) refuseChunky(branches);
    if (branches) return draft;
    rampSteps(draft, part);
    extendToSides(draft, part);
    return draft;
}

SizeGoal sizeGoalFor(const Draft& draft, const MidSurfaceOptions& options, const Context& context) {
    const double area = sumOver(draft.walls.size(), 0.0, [&](size_t t) {
        return draft.mesh.areaNormal(draft.mesh.triangles[t]).norm() / 2;
    });
    const double size = options.elementSize.value_or(std::sqrt(area / 1200));
    if (!(size > 0)) refuseChunky(options.keepBranches);
    constexpr double kBytesPerSquare = 2500;
    context.requireMemory(kBytesPerSquare * area / (size * size), "the shell's mesh",
                          "choose a larger element size");
    return {size, !options.keepBranches, !options.elementSize && !options.keepBranches};
}

}  // namespace
}  // namespace vdbtools::medial

namespace vdbtools {

MidSurface midSurface(const Mesh& surface, const MidSurfaceOptions& options, const Context& context) {
    using namespace medial;
    if (options.elementSize && !(*options.elementSize > 0 && std::isfinite(*options.elementSize)))
        throw InvalidArgument("the element size must be positive");
    const bool branches = options.keepBranches;
    if (branches && !(options.sides.empty() && options.walls.empty()))
        throw InvalidArgument("the whole medial surface has no side faces or walls to name");

    std::optional<Stage> stage(std::in_place, context, "sample");
    const Part part(surface, context);
    const Walls walls(part, namedFaces(options, part));
    if (!branches && !walls.any()) refuseChunky(false);
    const std::vector<Sample> samples = samplePart(part, Spacing(part, walls, branches), context);
    std::vector<Sample> used = branches ? samples : keepWalls(samples, part, walls);
    stage.reset();

    MidSurface result;
    const Draft draft = draftOf(std::move(used), part, walls, branches, result, context);
    const SizeGoal goal = sizeGoalFor(draft, options, context);
    Net net(draft);
    const Guide guide(draft, net);
    remesh(net, guide, goal, context);
    if (net.cells.empty()) refuseChunky(branches);

    stage.emplace(context, "measure");
    if (!branches) warnOfFlaws(net, part, goal.size, context);
    result.elementSize = goal.size;
    result.model = elementsOf(std::move(net), guide, part, branches);
    if (!branches) result.chunks = chunksOf(samples, result.model, walls.typical() / 3);
    warnOfChunks(result.chunks, context);
    return result;
}

}  // namespace vdbtools
