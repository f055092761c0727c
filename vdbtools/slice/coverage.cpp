#include "vdbtools/slice/coverage.h"

namespace vdbtools::detail {
namespace {

/// An edge goes from row to row, so the places of neighbouring rows share a cache line.
size_t placeOfBlock(unsigned row, size_t block, size_t rowWords) {
    return (row / 8 * 64 * rowWords + block) * 8 + row % 8;
}

}  // namespace

void Coverage::fit(const Frame& frame) {
    width_ = frame.size.x();
    height_ = frame.size.y();
    rowWords_ = width_ / (64 * kBlockPixels) + 1;
    touched_.resize(rowWords_ * height_);
    blockAt_.resize(64 * rowWords_ * (height_ + 8));
}

[[gnu::always_inline]] inline float& Coverage::changeAt(int row, unsigned x) {
    const unsigned block = x / kBlockPixels;
    std::uint64_t& touched = touched_[row * rowWords_ + block / 64];
    std::uint32_t& own = blockAt_[placeOfBlock(row, block, rowWords_)];
    if ((touched >> block % 64 & 1) == 0) {
        touched |= std::uint64_t{1} << block % 64;
        if (used_ == pixelsOf_.size()) [[unlikely]] {
            pixelsOf_.resize(2 * pixelsOf_.size() + 1024);
            blocks_.resize(pixelsOf_.size());
        }
        own = used_++;
    }
    pixelsOf_[own] |= 3U << x % kBlockPixels;
    return blocks_[own].changes[x % kBlockPixels];
}

[[gnu::always_inline]] inline void Coverage::addInPixel(int row, unsigned x, double middle, double change) {
    float& own = changeAt(row, x);
    own += static_cast<float>(change * (x + 1 - middle));
    ((x + 1) % kBlockPixels == 0 ? changeAt(row, x + 1) : (&own)[1]) +=
        static_cast<float>(change * (middle - x));
}

[[gnu::always_inline]] inline void Coverage::addInRow(int row, double left, double right, double change) {
    if (left >= width_) return;
    if (right <= 0) return addInPixel(row, 0, 0, change);
    const auto first = static_cast<int>(std::max(left, 0.0));
    if ((left >= 0 && right <= first + 1) || right - left < 1e-9)
        return addInPixel(row, first, (left + right) / 2, change);
    const double rate = change / (right - left);
    if (left < 0) addInPixel(row, 0, 0, -left * rate);
    for (int x = first; x < right && x < width_; ++x) {
        const double from = std::max<double>(left, x);
        const double to = std::min<double>(right, x + 1);
        addInPixel(row, x, (from + to) / 2, rate * (to - from));
    }
}

void Coverage::addEdge(Eigen::Vector2d from, Eigen::Vector2d to, double weight) {
    if (from.y() < to.y()) {
        weight = -weight;
    } else {
        std::swap(from, to);
    }
    const double low = std::max(from.y(), 0.0);
    const double high = std::min<double>(to.y(), height_);
    if (!(low < high)) return;
    const double slope = (to.x() - from.x()) / (to.y() - from.y());
    double bottom = low;
    double start = from.x() + slope * (low - from.y());
    for (int row = static_cast<int>(low); row < high; ++row) {
        const double top = std::min<double>(high, row + 1);
        const double end = from.x() + slope * (top - from.y());
        addInRow(row, std::min(start, end), std::max(start, end), weight * (top - bottom));
        bottom = top;
        start = end;
    }
}

GreyRuns Coverage::resolve() {
    GreyRuns layer(width_);
    layer.reserve(4 * size_t{used_}, height_);
    for (int y = 0; y < height_; layer.endRow(), ++y) {
        float sum = 0;
        for (size_t word = 0; word < rowWords_; ++word) {
            for (std::uint64_t bits = std::exchange(touched_[y * rowWords_ + word], 0); bits != 0;
                 bits &= bits - 1) {
                const size_t block = 64 * word + std::countr_zero(bits);
                const std::uint32_t own = blockAt_[placeOfBlock(y, block, rowWords_)];
                for (unsigned pixels = std::exchange(pixelsOf_[own], 0); pixels != 0; pixels &= pixels - 1) {
                    const int bit = std::countr_zero(pixels);
                    sum += std::exchange(blocks_[own].changes[bit], 0);
                    layer.add(static_cast<int>(kBlockPixels * block) + bit,
                              static_cast<int>(std::clamp(sum, 0.0F, 1.0F) * kFull + 0.501F));
                }
            }
        }
    }
    used_ = 0;
    return layer;
}

}  // namespace vdbtools::detail
