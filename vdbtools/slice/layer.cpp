#include "vdbtools/slice/layer.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"

namespace vdbtools {

Frame Frame::over(const Bounds& box, const Vec3& pitch) {
    const Vec3 size = (box.sizes().array() / pitch.array() - 1e-4).ceil().max(1.0);
    if (!(size.maxCoeff() <= 1e6) || size.x() * size.y() > 2e9) {
        throw TooLarge(fmt::format(
            "the slices would be {:.6g} x {:.6g} pixels in {:.6g} layers; choose larger pixels and layers",
            size.x(), size.y(), size.z()));
    }
    return {box.min(), pitch, size.cast<int>()};
}

double Layer::material() const {
    std::uint64_t sum = 0;
    for (const std::uint8_t* first = row(0); first != row(height_); first += 64) {
        sum += std::accumulate(
            first, first + 64, std::uint16_t{0},
            [](std::uint16_t some, std::uint8_t grey) -> std::uint16_t { return some + grey; });
    }
    return static_cast<double>(sum) / kFull;
}

Layer Layer::transposed() const {
    Layer turned(height_, width_);
    for (int y = 0; y < height_; y += 8) {
        for (int x = 0; x < width_; x += 8) {
            std::array<std::uint64_t, 8> rows;
            std::uint64_t any = 0;
            for (int i = 0; i < 8; ++i) any |= rows[i] = eightPixels(row(y + i) + x);
            if (any == 0) continue;
            // Swaps the corners of the squares of two, four and eight pixels.
            const auto swapCorners = [&](int side, std::uint64_t mask) {
                for (int i = 0; i < 8; ++i) {
                    if ((i & side) != 0) continue;
                    const std::uint64_t change = (rows[i] >> 8 * side ^ rows[i + side]) & mask;
                    rows[i + side] ^= change;
                    rows[i] ^= change << 8 * side;
                }
            };
            swapCorners(1, 0x00FF'00FF'00FF'00FF);
            swapCorners(2, 0x0000'FFFF'0000'FFFF);
            swapCorners(4, 0x0000'0000'FFFF'FFFF);
            for (int i = 0; i < 8; ++i) std::memcpy(turned.row(x + i) + y, &rows[i], 8);
        }
    }
    return turned;
}

void fitSlab(Slab& slab, const Frame& frame) {
    if (slab[0].width() == frame.size.x() && slab[0].height() == frame.size.y()) return;
    forEach(slab.size(), 1, [&](size_t i) { slab[i] = Layer(frame.size.x(), frame.size.y()); });
}

}  // namespace vdbtools
