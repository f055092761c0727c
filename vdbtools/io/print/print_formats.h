#pragma once

// The files that printers take. Each sink fills an output, which the caller then commits.

#include "vdbtools/platform/output_file.h"
#include "vdbtools/platform/output_folder.h"
#include "vdbtools/slice/printable.h"
#include "vdbtools/slice/slice.h"

namespace vdbtools {

/// Such as ".sl1".
std::vector<std::string> sliceExtensions();

/// @throws InvalidArgument if its extension is not one of those, or cannot hold that printer's layers.
void requireFormatFor(const std::filesystem::path& path, const Printer& printer);

/// The file's extension picks the format.
/// @throws InvalidArgument, as above.
std::unique_ptr<LayerSink> sliceWriter(OutputFile& file, const Printer& printer);

/// Cyan, magenta, yellow, black, white and grey.
Colour usualColour(size_t material);

/// PNG files and manifest.json. A voxel print takes its colours from `materials`, as far as they go.
std::unique_ptr<LayerSink> sliceWriter(OutputFolder& folder, std::vector<Material> materials = {});

/// A preset's name, or else a JSON file.
/// @throws InvalidArgument if it is neither; BadInput.
Printer findPrinter(const std::string& name, const Context& context = {});

}  // namespace vdbtools
