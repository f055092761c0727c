#include "vdbtools/repair/stitch.h"

namespace vdbtools::mend {

Stitched stitch(Mesh mesh, std::optional<double> crackWidth) {
    Stitched result;
    Groups edges = edgesOf(mesh);
    result.edgeFaults = findEdgeFaults(mesh, edges);
    if (result.edgeFaults.nonManifold > 0) result.repeats = dropRepeats(mesh);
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
        if (join(linksAtCracks(mesh, result.border, result.mates))) findCracks(unjoined);
    }
    result.mesh = std::move(mesh);
    return result;
}

}  // namespace vdbtools::mend
