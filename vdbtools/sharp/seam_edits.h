#pragma once

// Edits of one vertex's triangles, each made only if it keeps the creases and does no harm.

#include "vdbtools/sharp/seams.h"

namespace vdbtools {

/// How bad some triangles are.
struct Flaws {
    int faults = 0;    ///< Weighs those that are turned over, have no area, or have a corner adrift.
    double worst = 0;  ///< Of the others: zero for a well shaped one that faces as its face does.

    void add(const Flaws& more) {
        faults += more.faults;
        worst = std::max(worst, more.worst);
    }
};

/// Flaws below this are not worth mending.
inline constexpr double kFairEnough = 0.06;

Flaws flawsOfTriangle(const Seams& seams, std::uint32_t triangle);
Flaws flawsOfFan(const Seams& seams, std::uint32_t vertex);

/// Whether two vertices are on one smooth piece of a face.
bool shareSide(const SeamVertex& a, const SeamVertex& b, std::uint32_t faceId);

enum class Urge {
    Thin,  ///< The edge is short, and the result need only be fair.
    Mend,  ///< The result must be better.
    Force  ///< It must have fewer faults, even at the cost of a crease.
};

/// Moves a vertex into a neighbour that is within `reach` voxels, and on all of its faces.
bool mergeAway(Seams& seams, std::uint32_t vertex, double reach, Urge urge);

bool flipAround(Seams& seams, std::uint32_t vertex);

/// Slides a vertex along its face or its crease, toward the middle of its neighbours: the paper's springs.
bool relax(Seams& seams, std::uint32_t vertex);

}  // namespace vdbtools
