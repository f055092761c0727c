#pragma once

// Graphs of struts in files. docs/lattices.md has the formats.

#include "vdbtools/lattice/tile.h"
#include "vdbtools/platform/input_file.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// Such as ".3mf".
std::vector<std::string> beamExtensions();

/// The file's extension picks the format. Only 3MF holds the model's mesh.
/// @throws InvalidArgument if it is not one of beamExtensions().
void writeBeams(OutputFile& file, const BeamModel& model, const Context& context = {});

/// Whether a JSON file is of nodes and struts, and so no scene.
bool isGraphFile(const InputFile& file);

/// @throws BadInput
Beams readGraph(const InputFile& file);

/// A built-in tile's name, or else a JSON file of nodes and struts.
/// @throws InvalidArgument if it is neither; BadInput.
Tile findTile(const std::string& name, const Context& context = {});

}  // namespace vdbtools
