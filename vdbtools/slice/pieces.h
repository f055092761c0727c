#pragma once

// Connected pieces of material or of space, found in one pass up through the layers. Voxels connect through
// their faces, as they do in the mesher.

#include <optional>

#include "vdbtools/slice/layer.h"

namespace vdbtools {

/// Less than this is a speck, such as sampling leaves along any sharp edge.
inline constexpr std::uint64_t kLeastPieceVoxels = 27;

/// The pixels of a row from `first` up to `last`, which is left out.
struct Run {
    int first;
    int last;
};

/// A layer's lit pixels, or the others.
struct Runs {
    int width = 0;
    std::vector<Run> runs;
    Indices rowStarts{0};  ///< One more than there are rows.

    static Runs litIn(const Layer& layer);
    Runs gaps() const;

    int height() const { return static_cast<int>(rowStarts.size()) - 1; }
    Range row(int y) const { return {rowStarts[y], rowStarts[y + 1]}; }
};

/// Runs, joined into the connected regions of their layer.
struct Regions {
    struct Region {
        int x;  ///< Of the middle of its first run.
        int y;
        std::uint32_t pixels;
        bool atEdge;
    };

    Regions() = default;
    explicit Regions(Runs found);

    /// The region that has a pixel, if any has.
    std::optional<std::uint32_t> at(int x, int y) const;

    Runs runs;
    Indices regionOfRun;
    std::vector<Region> regions;
};

/// A shoot begins in each region that has nothing under it. Where shoots meet, the eldest goes on, and those
/// that never end so are the pieces. Memory follows the number of shoots, and not of layers.
class PieceTracker {
public:
    struct Shoot {
        Coord seed;            ///< A voxel of its first region.
        std::uint32_t joined;  ///< The elder that it ended in, or else itself.
        std::uint64_t voxels;  ///< Until it ended.
        int top;               ///< The same: its last layer.
        bool atEdge;
        std::uint64_t enclosedVoxels = 0;  ///< What it had when it came to reach the edge, if it did so late.
        int enclosedTop = 0;               ///< Its last layer until then.

        void reachEdge() {
            if (!std::exchange(atEdge, true)) std::tie(enclosedVoxels, enclosedTop) = std::pair(voxels, top);
        }
    };

    /// Takes the next layers. `onShoot(layer, shoot)` gets the position in `layers` of each new shoot.
    void add(std::span<const Regions> layers,
             const std::function<void(size_t layer, const Shoot& shoot)>& onShoot = {});

    const std::vector<Shoot>& shoots() const { return shoots_; }
    bool isPiece(size_t shoot) const { return shoots_[shoot].joined == shoot; }
    std::uint32_t pieceOf(std::uint32_t shoot);

    /// For the layers of the last add().
    std::uint32_t shootOf(size_t layer, std::uint32_t region) const { return labels_[layer][region]; }

private:
    std::uint32_t join(std::uint32_t a, std::uint32_t b);

    std::vector<Shoot> shoots_;
    std::vector<Indices> labels_;
    Regions below_;
    int height_ = 0;
};

}  // namespace vdbtools
