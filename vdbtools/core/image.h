#pragma once

#include <cstdint>
#include <vector>

namespace vdbtools {

/// 8-bit sRGB, row by row from the top.
struct Image {
    int width = 0;
    int height = 0;
    std::vector<std::uint8_t> rgb;
};

}  // namespace vdbtools
