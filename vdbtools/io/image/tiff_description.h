#pragma once

// TIFF knows only pictures. ImageJ, OME and tifffile each describe a stack in the first page's text.

#include "vdbtools/io/image/slices.h"

namespace vdbtools {

/// What the first page says beside its description.
struct TiffTags {
    std::uint32_t width;
    std::uint32_t height;
    int channels;
    Eigen::Array2d resolution;  ///< Pixels for each unit; zero where unknown.
    double unit;                ///< In millimetres.
};

/// Sets the steps and the unit of slices that have their description. Returns the number of pages that it
/// announces, or zero.
/// @throws BadInput if the pages are more than one series.
double readTiffDescription(const InputFile& file, const TiffTags& tags, Slices& slices);

}  // namespace vdbtools
