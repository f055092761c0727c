#pragma once

// Parts of reports that operators share, so that they use the same keys.

#include "ops/framework/operator.h"
#include "vdbtools/mesh/measure_grid.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools::ops {

Report describe(const Vec3& point);
Report describe(const Bounds& bounds);
Report describe(const Grid& grid);
Report describe(const Mesh& mesh);
Report describe(const Measures& measures);
Report describe(const MeshFaults& faults);
Report describe(const GridSet& grids);
Report describe(const Attributes& attributes);

/// The keys of all parts, in order.
Report joined(std::initializer_list<Report> parts);

/// Of a model's solid. Where its mesh will be written, that is made now and measured instead.
/// @throws EmptyResult; TooLarge
GridMeasures measureSolid(const Model& model, const Call& call);

/// A solid that is made only if an output needs it.
Model solidOnDemand(std::function<Grid()> make, const Call& call);

/// The result of an operator that makes a level set: `report`, then its size and its measures.
/// @throws EmptyResult
Result resultOf(Grid grid, const Call& call, const Report& report = Report::object());

}  // namespace vdbtools::ops
