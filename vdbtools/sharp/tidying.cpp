#include "vdbtools/sharp/tidying.h"

#include "vdbtools/sharp/seam_edits.h"

namespace vdbtools {
namespace {

/// Returns whether anything changed.
bool mendFlaws(Seams& seams, const Indices& flawed, Urge urge) {
    std::atomic<bool> changed = false;
    seams.sweep(flawed, [&](std::uint32_t vertex) {
        const Flaws flaws = flawsOfFan(seams, vertex);
        if (flaws.faults == 0 && (urge == Urge::Force || flaws.worst <= kFairEnough)) return;
        if (flipAround(seams, vertex) || mergeAway(seams, vertex, 3, urge) || relax(seams, vertex))
            changed = true;
    });
    return changed;
}

/// The whole corners of those triangles that are faulty, or worse than `fair`.
Indices flawedCorners(const Seams& seams, const Indices& triangles, double fair) {
    Indices corners = concatenate(mapChunks<Indices>(triangles.size(), 4096, [&](Range chunk) {
        Indices found;
        for (const size_t i : chunk) {
            const Flaws flaws =
                seams.isRemoved(triangles[i]) ? Flaws() : flawsOfTriangle(seams, triangles[i]);
            if (flaws.faults == 0 && flaws.worst <= fair) continue;
            for (const std::uint32_t corner : seams.triangles[triangles[i]].corners) {
                if (seams.vertices[corner].whole) found.push_back(corner);
            }
        }
        return found;
    }));
    return distinctIndices(std::move(corners));
}

}  // namespace

void thinOut(Seams& seams, double reach) {
    seams.sweep(seams.roughVertices(),
                [&](std::uint32_t vertex) { mergeAway(seams, vertex, reach, Urge::Thin); });
}

void closeSteps(Seams& seams) {
    const double reach = 30 * seams.scale.grain;
    Indices left = indicesWhere(seams.vertices.size(), [&](size_t i) {
        return seams.vertices[i].rough && seams.vertices[i].sides.size() > 1;
    });
    for (size_t before = 0; left.size() != before;) {
        before = left.size();
        left = pick(left, indicesWhere(left.size(), [&](size_t i) {
                        const SeamVertex& own = seams.vertices[left[i]];
                        const auto isNear = [&](std::uint32_t other) {
                            return (seams.vertices[other].at - own.at).squaredNorm() < reach * reach;
                        };
                        return std::ranges::any_of(seams.ringOf(left[i]), isNear);
                    }));
        seams.sweep(left, [&](std::uint32_t vertex) {
            mergeAway(seams, vertex, reach / seams.scale.voxel, Urge::Thin);
        });
    }
}

void mendAllFlaws(Seams& seams) {
    Indices suspects = indicesWhere(seams.triangles.size(), [](size_t /*triangle*/) { return true; });
    for (int round = 0; round < 24 && !suspects.empty(); ++round) {
        // Once shapes have had their turn, only faults count.
        const Indices flawed = flawedCorners(seams, suspects, round < 2 ? kFairEnough : 0.3);
        // An edit changes no triangle but those of its vertex.
        suspects.clear();
        for (const std::uint32_t vertex : flawed)
            suspects.insert(suspects.end(), seams.vertices[vertex].fan.begin(),
                            seams.vertices[vertex].fan.end());
        suspects = distinctIndices(std::move(suspects));
        if (!mendFlaws(seams, flawed, Urge::Mend) && !mendFlaws(seams, flawed, Urge::Force)) break;
    }
}

}  // namespace vdbtools
