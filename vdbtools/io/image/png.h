#pragma once

#include "vdbtools/core/image.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

void writePng(OutputFile& file, const Image& image, const Context& context = {});

}  // namespace vdbtools
