#include "vdbtools/repair/stitch.h"

namespace vdbtools::mend {

bool isCrack(const Stitched& soup, size_t loop, size_t partner) {
    double length = 0;
    double cracked = 0;
    for (const size_t i : soup.border.loops[loop]) {
        const double own = spanOf(soup.mesh, soup.border.edges[i]).norm();
        const size_t beside = soup.mates[i] ? soup.border.edges[soup.mates[i]->edge].loop : loop;
        length += own;
        if (beside != loop && beside != partner) cracked += own;
    }
    return cracked >= 0.2 * length;
}

Stitched stitch(Mesh soup, std::optional<double> crackWidth) {
    Stitched result;
    Mesh& mesh = result.mesh = std::move(soup);
    Groups edges = edgesOf(mesh);
    result.edgeFaults = findEdgeFaults(mesh, edges);
    if (result.edgeFaults.nonManifold > 0) result.repeats = dropRepeats(mesh, result.twoSided);
    if (result.repeats > 0) edges = edgesOf(mesh);
    result.patches = findPatches(mesh, edges);

    // Flipping a triangle renumbers its sides.
    const auto join = [&](const std::vector<Link>& links) {
        const size_t flipped = joinPatches(mesh, result.patches, links);
        if (flipped > 0) edges = edgesOf(mesh);
        result.flipped += flipped;
        return flipped > 0;
    };
    const auto findCracks = [&](const Patches& patches) {
        result.border = findBorder(mesh, edges);
        result.mates = findMates(mesh, result.border, patches, crackWidth);
    };
    if (!result.edgeFaults.closed() || result.edgeFaults.nonManifold > 0) {
        join(linksAtEdges(mesh, edges, result.patches));
        const Patches unjoined = result.patches;
        findCracks(unjoined);
        // A few edges that happen to lie beside a hole must not turn a whole part round.
        std::vector<std::optional<Mate>> banks = result.mates;
        for (size_t loop = 0; loop < result.border.loops.size() && !crackWidth; ++loop) {
            if (isCrack(result, loop, loop)) continue;
            for (const size_t edge : result.border.loops[loop]) banks[edge].reset();
        }
        if (join(linksAtCracks(mesh, result.border, banks))) findCracks(unjoined);
    }
    return result;
}

}  // namespace vdbtools::mend
