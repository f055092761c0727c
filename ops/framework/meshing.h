#pragma once

// The styles of mesh, for the operators that offer them.

#include "ops/framework/operator.h"

namespace vdbtools::ops {

/// All that runMesh() takes, with that default style.
std::vector<Parameter> meshParameters(const std::string& style);

Result runMesh(Call& call);
void checkMesh(const Call& call);

/// --style smooth|sharp, for operators that a scene can do too.
Parameter edgeStyleParameter();
bool asksForSharp(const Arguments& arguments);

/// Like resultOf(), for a scene and its sharp mesh. The grid is made only if an output needs it. Where only
/// that is wanted, and it needs no mesh of the whole, the report is the grid's.
Result sharpResultOf(const Scene& scene, const Lattice& lattice, const Call& call);

/// The same model with its mesh decimated. Its attributes are to be sampled anew.
Model withFewerTriangles(Model model, double maxError, const Call& call);

/// The grid, the sharp mesh or the print of an operator that is a formula of its solids.
Result resultOfFormula(Call& call, Formula formula);

/// The same for prints, and `usual` for all else.
Result withPrintsOf(Call& call, Formula formula, const std::function<Result()>& usual);

/// The first input as a solid: a scene with its sharp mesh, and anything else as a grid.
Result resultOfInput(Call& call);

}  // namespace vdbtools::ops
