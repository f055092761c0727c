#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/reconstruct/cloud.h"

namespace vdbtools::recon {

/// What a sample of neighbourhoods says about the whole scan.
struct Survey {
    float noise = 0;        ///< The standard deviation across the surface.
    float spacing = 0;      ///< The side of the square that a typical point stands for.
    size_t neighbours = 0;  ///< How many points it takes to see a surface through the noise.
    bool linear = false;    ///< Fewer than that lie along one scan line.
    bool terraced = false;  ///< The coordinates are rounded to about the spacing.
    bool formless = false;  ///< No number of neighbours shows a surface.
};

Survey surveyCloud(const Cloud& cloud);

/// Whether many points have neighbours at equal steps both ways along all three axes, as no surface's have.
bool fillsLattice(const Cloud& cloud);

/// Whether the nearest few points form a blob, terraces or a line, as in very noisy or coarsely rounded scans
/// and in those whose lines are far apart.
bool needsConsolidating(const Survey& survey, bool hasNormals);

/// Replaces the cloud with fewer points, each on a surface fitted to many, and updates the survey.
Cloud consolidate(const Cloud& cloud, Survey& survey, const Context& context);

}  // namespace vdbtools::recon
