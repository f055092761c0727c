#pragma once

// Image volumes in files. docs/images.md gives the formats and their orientation.

#include <optional>

#include "vdbtools/core/image_volume.h"
#include "vdbtools/platform/input_file.h"
#include "vdbtools/platform/output_file.h"
#include "vdbtools/platform/output_folder.h"

namespace vdbtools {

/// Reads NRRD, NIfTI or TIFF, by content, or returns nothing if the file is none of these. `spacing` replaces
/// the lengths of the file's steps.
/// @throws BadInput, TooLarge; InvalidArgument unless `spacing` is positive.
std::optional<ImageVolume> readImageVolume(const InputFile& file, const std::optional<Vec3>& spacing);

/// Reads a folder of PNG or TIFF slices, in the order of the numbers in their names, from the bottom up.
ImageVolume readImageStack(const std::filesystem::path& folder, const std::optional<Vec3>& spacing,
                           const Context& context = {});

/// Those that can be written, such as ".nii.gz".
std::vector<std::string> imageExtensions();

/// Whether the name ends in one of imageExtensions(), in any case.
bool namesImageVolume(const std::filesystem::path& path);

/// The file's name picks the format.
/// @throws InvalidArgument unless namesImageVolume().
void writeImageVolume(OutputFile& file, const ImageVolume& image, const Context& context = {});

/// Writes slice_0000.png onward, in 8 or 16 bits of grey.
void writeImageStack(OutputFolder& folder, const ImageVolume& image, const Context& context = {});

}  // namespace vdbtools
