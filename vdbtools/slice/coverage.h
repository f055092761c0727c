#pragma once

#include "vdbtools/slice/grey_runs.h"

namespace vdbtools::detail {

/// Fills outlines as fonts are filled: each edge adds its signed area to the pixels that it crosses, and
/// running sums along the rows give the coverage. Its work follows the edges' length.
class Coverage {
public:
    void fit(const Frame& frame);

    /// In pixels. Material is to the left of the edge.
    void addEdge(Eigen::Vector2d from, Eigen::Vector2d to, double weight);

    /// Where shells overlap, the sum is cut off at one. It is then ready for other edges.
    GreyRuns resolve();

private:
    static constexpr unsigned kBlockPixels = 16;

    /// The changes of coverage in a piece of a row that an edge passes through.
    struct alignas(64) Block {
        std::array<float, kBlockPixels> changes{};
    };

    void addInRow(int row, double left, double right, double change);
    void addInPixel(int row, unsigned x, double middle, double change);
    float& changeAt(int row, unsigned x);

    int width_ = 0;
    int height_ = 0;
    size_t rowWords_ = 0;
    std::vector<std::uint64_t> touched_;  ///< A bit for each place where a block could be.
    Indices blockAt_;                     ///< For the same places, those of eight rows side by side.
    std::vector<Block> blocks_;
    std::vector<std::uint16_t> pixelsOf_;  ///< The bits of a block's pixels that have a change.
    std::uint32_t used_ = 0;
};

}  // namespace vdbtools::detail
