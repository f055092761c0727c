#include "vdbtools/midsurface/midsurface.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/midsurface/elements.h"
#include "vdbtools/midsurface/idealise.h"
#include "vdbtools/midsurface/leftovers.h"
#include "vdbtools/midsurface/mending.h"
#include "vdbtools/midsurface/pairing.h"
#include "vdbtools/midsurface/remesh.h"
#include "vdbtools/midsurface/shell_warnings.h"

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
        throw InvalidArgument("one face is named both as a side and as a wall; faces end at sharp edges");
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
    detail::idealise(draft, part);
    if (draft.mesh.triangles.empty()) refuseChunky(false);
    return draft;
}

SizeGoal sizeGoalFor(const Draft& draft, double thickness, const MidSurfaceOptions& options,
                     const Context& context) {
    const double area = sumOver(draft.walls.size(), 0.0, [&](size_t t) {
        return draft.mesh.areaNormal(draft.mesh.triangles[t]).norm() / 2;
    });
    constexpr double kLeastSize = 0.5;     // In thicknesses.
    constexpr double kUsualSquares = 800;  // Each holds 2.3 triangles.
    const double size =
        options.elementSize.value_or(std::max(std::sqrt(area / kUsualSquares), kLeastSize * thickness));
    if (!(size > 0)) refuseChunky(options.keepBranches);
    constexpr double kBytesPerSquare = 2500;
    context.requireMemory(kBytesPerSquare * area / (size * size), "the shell's mesh",
                          "choose a larger element size");
    return {size, !options.keepBranches, !options.elementSize && !options.keepBranches};
}

/// Smooths and merges the triangles whose elements would fail, as far as that helps.
void mendFailing(Net& net, const Guide& guide, const Part& part, ShellRepairs& repairs) {
    constexpr int kRounds = 4;
    for (int round = 0;; ++round) {
        detail::tidy(net);
        if (net.cells.empty()) refuseChunky(false);
        const Indices failing =
            round < kRounds ? detail::failingTriangles(elementsOf(net, guide, part, false)) : Indices();
        if (failing.empty()) return;
        if (round > 0) {
            repairs.merged += detail::mergeAway(net, failing);
        } else {
            detail::smoothRound(net, failing);
            repairs.smoothed += failing.size();
        }
    }
}

ShellModel pairedElementsOf(Net& net, const Guide& guide, const Part& part,
                            const MidSurfaceOptions& options) {
    if (!options.quads) return elementsOf(net, guide, part, options.keepBranches);
    orientSheets(net);
    std::vector<std::uint32_t> mates = detail::pairTriangles(net);
    ShellModel model = elementsOf(net, guide, part, options.keepBranches);
    model.mateOf = std::move(mates);
    return model;
}

void makeSolverModel(Net& net, const Guide& guide, const Part& part, double thickness,
                     const MidSurfaceOptions& options, MidSurface& result, const Context& context) {
    std::optional<Stage> stage(std::in_place, context, "mend");
    mendFailing(net, guide, part, result.repairs);
    stage.emplace(context, "measure");
    detail::Leftovers leftovers;
    do {
        result.model = pairedElementsOf(net, guide, part, options);
        leftovers = detail::keepMass(result.model, part, thickness, context);
    } while (detail::dropLoosePieces(net, result.model, part));
    detail::makeSolvable(result.model, result.repairs);
    result.chunks = std::move(leftovers.chunks);
    warnOfChunks(result.chunks, context);
    if (!leftovers.slender.empty()) {
        context.warn(
            fmt::format("a wire or a neck at ({:.6g}) is too slender for the elements, so the model has its "
                        "mass but not its stiffness",
                        fmt::join(leftovers.slender[leftovers.slender.size() / 2], ", ")));
    }
    detail::warnOfDoubtful(result.model, result.repairs, context);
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
    if (!options.cadFaces.empty() && options.cadFaces.size() != surface.triangles.size())
        throw InvalidArgument("there must be a CAD face for each triangle, or none");

    std::optional<Stage> stage(std::in_place, context, "sample");
    const Part part(surface, options.cadFaces, context);
    const Walls walls(part, namedFaces(options, part));
    if (!branches && !walls.any()) refuseChunky(false);
    std::vector<Sample> samples = samplePart(part, Spacing(part, walls, branches), context);
    if (!branches) samples = keepWalls(std::move(samples), part, walls);
    stage.reset();

    MidSurface result;
    const Draft draft = draftOf(std::move(samples), part, walls, branches, result, context);
    const SizeGoal goal = sizeGoalFor(draft, branches ? 0 : walls.typical(), options, context);
    Net net(draft);
    const Guide guide(draft, net);
    remesh(net, guide, goal, context);
    if (net.cells.empty()) refuseChunky(branches);

    if (options.quads) medial::detail::squareUp(net, guide);
    result.elementSize = goal.size;
    if (branches) {
        stage.emplace(context, "measure");
        result.model = pairedElementsOf(net, guide, part, options);
    } else {
        makeSolverModel(net, guide, part, walls.typical(), options, result, context);
    }
    return result;
}

}  // namespace vdbtools
