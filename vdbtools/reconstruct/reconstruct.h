#pragma once

#include <optional>

#include "vdbtools/brick/bricks.h"
#include "vdbtools/core/context.h"
#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/measure.h"

namespace vdbtools {

/// The kind of local function.
enum class Basis { Adaptive, Quadratic, Cubic, Rbf };

/// What is left unset is chosen from the points' spacing and noise.
struct ReconstructOptions {
    std::optional<double> voxelSize{};  ///< World units.
    std::optional<int> resolution{};  ///< Voxels along the longest side, outliers aside. Not with voxelSize.
    std::optional<double>
        tolerance{};                ///< A local function's largest error beyond the noise, in world units.
    Basis basis = Basis::Adaptive;  ///< Any other forces that kind in every domain.
    bool domedOpenings = false;     ///< Even a wide hole with a flat rim closes with a dome.
};

/// What was found and chosen. Lengths are in world units.
struct ReconstructReport {
    size_t invalidPoints = 0;  ///< Not finite.
    size_t duplicates = 0;
    size_t outliers = 0;
    size_t buriedPoints = 0;   ///< Inside the solid, where parts overlap.
    size_t mendedNormals = 0;  ///< Given as zero or not finite.
    bool normalsEstimated = false;
    double spacing = 0;
    double noise = 0;
    double filledShare = 0;  ///< Of the surface's area: how much was invented to close holes.
    double tolerance = 0;
    double resolution = 0;
    size_t quadraticDomains = 0;
    size_t cubicDomains = 0;
    size_t rbfDomains = 0;
    size_t handlesRemoved = 0;  ///< Pinholes and bridges of about a voxel.
    size_t straysRemoved = 0;   ///< Fragments and bubbles with no points to vouch for them.
};

struct Reconstruction {
    Grid grid;
    Mesh mesh;  ///< Of the grid. The search for strays needs it, so it costs nothing more.
    Measures measures;
    ReconstructReport report;
};

/// The solid that scanned points outline, by Yoo's adaptive domain decomposition. Normals are optional.
/// @throws EmptyResult if they outline none; TooLarge; InvalidArgument.
Reconstruction reconstruct(const Points& points, const ReconstructOptions& options = {},
                           const Context& context = {});

/// The same from points spread over a mesh's faces. The mesh may have holes, overlaps and flipped faces.
Reconstruction reconstruct(const Mesh& mesh, const ReconstructOptions& options = {},
                           const Context& context = {});

/// The same grids in bricks.
BrickedPtr reconstructInBricks(const Points& points, const ReconstructOptions& options = {},
                               const Context& context = {});
BrickedPtr reconstructInBricks(const Mesh& mesh, const ReconstructOptions& options = {},
                               const Context& context = {});

}  // namespace vdbtools
