#pragma once

// Tubes and centre lines in files. docs/tubes.md has the formats.

#include "vdbtools/branch/tubes.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

/// None unless it is JSON with tubes, SWC, or VTK. A table of seven columns could as well be points, so it is
/// SWC only by its name, or if tubes are `expected`.
/// @throws BadInput
std::optional<Tubes> readTubes(const InputFile& file, bool expected);

Tubes readSwc(const InputFile& file);

/// What a VTK file says of lines.
struct VtkLines {
    struct Array {
        std::string name;
        std::vector<double> values;
    };

    std::vector<double> coordinates;
    std::vector<double> connectivity;
    std::vector<double> offsets;      ///< Of each cell's end.
    std::vector<double> types;        ///< Of each cell, in an unstructured grid.
    std::vector<Array> arrays{};      ///< With one number for each point.
    std::vector<Array> cellArrays{};  ///< With one for each cell.
    size_t cellsBefore = 0;           ///< In polydata, lone vertices are counted before the lines.
};

VtkLines readLegacyVtk(const InputFile& file);
VtkLines readXmlVtk(const InputFile& file);

}  // namespace vdbtools
