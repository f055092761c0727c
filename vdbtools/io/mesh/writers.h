#pragma once

// The writers that are long enough for a file apart from their format's reader.

#include "vdbtools/io/formats.h"

namespace vdbtools::detail {

void writePlySurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context);
void writePlyPoints(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                    const Context& context);
void writeObjSurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context);
void writeObjPoints(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                    const Context& context);
void write3mfSurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context);

}  // namespace vdbtools::detail
