#pragma once

// A print's slabs as files, so that many processes can draw them. The files are for one job, and have no
// stable format.

#include <filesystem>

#include "vdbtools/slice/body.h"

namespace vdbtools {

/// Draws some slabs of the frame, counted from 0, and writes each whole or not at all, as STEM_NUMBER.
void storeSlabs(Body& body, const Frame& frame, Range slabs, const std::filesystem::path& stem,
                const Context& context = {});

/// Stands in for a body of which all slabs have been stored.
BodyPtr storedBody(const Body& original, std::filesystem::path stem);

}  // namespace vdbtools
