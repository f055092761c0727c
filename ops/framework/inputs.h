#pragma once

// How operators get the form that they need from the form that they were given.

#include "ops/framework/operator.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/sampler.h"

namespace vdbtools::ops {

/// For reading files, and for making grids of them.
std::vector<Parameter> inputParameters();

Parameter frameParameter();

ReadOptions readOptionsOf(const Arguments& arguments);

SolidOptions solidOptionsOf(const Call& call);

/// For one of the call's inputs.
CarryOptions carryOptionsOf(const Call& call, size_t input, const std::string& pattern);

/// Of the names in a pattern that no input has as an attribute or a grid.
void warnOfUnknownNames(const std::string& pattern, const Call& call);

/// The help for an input that is a solid.
Input solidInput(std::string name = "SOLID", Count count = Count::One);

/// Whether --voxel-size or --resolution is given.
bool asksForVoxelSize(const Arguments& arguments);

/// For an operator that chooses its own voxel size. The first is --voxel-size, or else the one that its
/// sequence has kept, and the second tells the sequence what was chosen.
std::optional<double> givenOrKeptVoxelSize(const Call& call);
void keepVoxelSize(double size, const Call& call);

/// The first input's grid in bricks.
BrickedResult bricksOfInput(Call& call);

/// The model's grids. A mesh or a scene becomes the level set "surface", and an image the fog volume
/// "density".
GridSet gridSetOf(const Model& model, const Call& call);

/// The first input's solid, and those of its other grids that --attributes picks. If the solid is to be
/// `remade`, what lay on its voxels is left for the runner to make again.
GridSet gridsToKeep(const Call& call, bool remade = false);

/// As withPointGridsRead(), but with no name it also finds a simulation's particles beside its volumes.
Model withParticlesRead(Model model, const std::string& gridName, const Context& context);

/// The file that an option names, or what stands in for it.
Model modelOfOption(const Call& call, const std::string& option);

/// The same as a solid, whose errors have that name.
Solid solidOfOption(const Call& call, const std::string& option);

/// Those of an option that repeats.
std::vector<Solid> solidsOfOption(const Call& call, const std::string& option);

/// The grid of numbers that two options name: one a file, which is by default the first input, and the other
/// a grid in it. None if neither is given. A solid becomes a level set, on `lattice` if there is one.
std::optional<ScalarSampler> samplerOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption,
                                       const std::optional<Lattice>& lattice = {});

/// The same, where the file may also hold a solver's results at points. Those are sampled within the box, at
/// that step.
std::optional<ScalarSampler> resultsOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption, const Bounds& box, double step);

}  // namespace vdbtools::ops
