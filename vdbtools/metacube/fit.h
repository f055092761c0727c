#pragma once

#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools {

struct MetacubeFitOptions {
    double voxelSize = 0;  ///< Of the binary volume that is modelled.
    /// It stops at whichever comes first. One of the two is needed.
    std::optional<int> count{};
    std::optional<double> iou{};
    bool balls = false;  ///< No item has a cube.
    bool refine = true;  ///< Without this it is the paper's greedy pass alone.
};

inline constexpr int kMostFittedMetacubes = 4000;

struct MetacubeFit {
    MetacubesPtr metacubes;
    /// Intersection over union with the solid, at eight points in each voxel: of the greedy pass with as many
    /// items at most, and of the result.
    double greedyIou = 0;
    double iou = 0;
};

/// Models a solid with a few metacubes, in its own coordinates and with a threshold of 0.5.
/// @throws InvalidArgument; EmptyResult; TooLarge
MetacubeFit fitMetacubes(const MeshSolid& solid, const MetacubeFitOptions& options,
                         const Context& context = {});

}  // namespace vdbtools
