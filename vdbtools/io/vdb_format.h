#pragma once

#include "vdbtools/io/input_file.h"
#include "vdbtools/io/read.h"

namespace vdbtools {

inline constexpr std::string_view kVdbMagic{" BDV\0\0\0\0", 8};

Grid readVdb(const InputFile& file, const ReadOptions& options);

}  // namespace vdbtools
