#include "vdbtools/slice/fragments.h"

#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/edit.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools {
namespace {

struct PlacedRun {
    int y;
    Run run;
};

SlabRegions regionsIn(const Slab& slab) {
    SlabRegions regions;
    forEach(kSlabLayers, 1, [&](size_t i) { regions[i] = Regions(Runs::litIn(slab[i])); });
    return regions;
}

/// Follows fragments up from their seeds, and so spends no time on the rest.
class ErasedBody final : public Body {
public:
    using Listener = std::function<void(int layer, const PlacedRun&)>;

    ErasedBody(BodyPtr body, const Fragments& fragments, Listener listener = {})
        : Body(body->limits()),
          body_(std::move(body)),
          seeds_(fragments.seeds),
          spans_(fragments.spans),
          listener_(std::move(listener)) {
        setBounds(body_->bounds());
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        if (request.first != next_) startBelow(request.first);
        for (; next_ <= request.first; next_ += kSlabLayers)
            drawNext({request.frame, next_, request.context}, slab);
    }

private:
    /// Goes back to where the fragments begin that reach up to a layer.
    void startBelow(int layer) {
        erased_.clear();
        next_ = layer;
        for (const auto& [first, last] : spans_) {
            if (last >= layer - 1) next_ = std::min(next_, first - first % kSlabLayers);
        }
    }

    void drawNext(const SlabRequest& request, Slab& slab) {
        body_->draw(request, slab);
        for (int i = 0; i < kSlabLayers; ++i) {
            const int z = request.first + i;
            std::vector<PlacedRun> open = std::exchange(erased_, {});
            const std::vector<PlacedRun> below = open;
            for (auto seed = std::ranges::partition_point(seeds_, [&](const Coord& s) { return s.z() < z; });
                 seed != seeds_.end() && seed->z() == z; ++seed)
                open.push_back({seed->y(), {seed->x(), seed->x() + 1}});
            flood(std::move(open), slab[i]);
            eraseFringe(below, slab[i]);
            eraseFringe(erased_, slab[i]);
            if (i > 0) eraseFringe(erased_, slab[i - 1]);
            if (!listener_) continue;
            for (const PlacedRun& run : erased_) listener_(z, run);
        }
    }

    /// Erases the regions that have a pixel in any of the runs.
    void flood(std::vector<PlacedRun> open, Layer& layer) {
        while (!open.empty()) {
            const auto [y, stretch] = open.back();
            open.pop_back();
            for (int x = stretch.first; x < stretch.last; ++x) {
                if (layer.at(x, y) < kLit) continue;
                Run run{x, x};
                while (layer.at(run.first - 1, y) >= kLit) --run.first;
                while (layer.at(run.last, y) >= kLit) ++run.last;
                std::fill(layer.row(y) + run.first, layer.row(y) + run.last, 0);
                erased_.push_back({y, run});
                open.insert(open.end(), {{y - 1, run}, {y + 1, run}});
                x = run.last;
            }
        }
    }

    /// The faint pixels round them.
    static void eraseFringe(const std::vector<PlacedRun>& runs, Layer& layer) {
        for (const auto& [middle, run] : runs) {
            for (int y = std::max(middle - 1, 0); y < std::min(middle + 2, layer.height()); ++y) {
                std::replace_if(
                    layer.row(y) + std::max(run.first - 1, 0),
                    layer.row(y) + std::min(run.last + 1, layer.width()),
                    [](std::uint8_t grey) { return grey < kLit; }, 0);
            }
        }
    }

    BodyPtr body_;
    std::vector<Coord> seeds_;
    std::vector<std::pair<int, int>> spans_;
    int next_ = 0;
    Listener listener_;
    std::vector<PlacedRun> erased_;  ///< In the last layer.
};

/// A grid's inside voxels from `origin` on, with x and z swapped, so that rows are those of its leaves.
class SignsBody final : public Body {
public:
    SignsBody(Grid grid, const Coord& origin)
        : Body(grid.leafBounds()), grid_(std::move(grid)), origin_(origin) {}

    void draw(const SlabRequest& request, Slab& slab) override {
        const Coord& size = request.frame.size;
        forEach(size.y() / kLeafSize, 1, [&](size_t rows) {
            const int y = kLeafSize * static_cast<int>(rows);
            for (int x = 0; x < size.x(); x += kLeafSize) {
                const LeafValues values = grid_.leafValues(origin_ + Coord(request.first, y, x));
                for (int row = 0; row < 64; ++row) {
                    std::transform(&values[8 * row], &values[8 * row] + 8, slab[row / 8].row(y + row % 8) + x,
                                   [](float value) { return isInside(value) ? kFull : 0; });
                }
            }
        });
    }

private:
    Grid grid_;
    Coord origin_;
};

}  // namespace

void Fragments::tally(std::uint64_t voxels, bool loose, double voxelVolume) {
    if (voxels >= kLeastPieceVoxels) ++(loose ? count : keptPieces);
    (loose ? volume : keptVolume) += static_cast<double>(voxels) * voxelVolume;
}

void PieceJudge::place(const Piece& piece, const Piece& home) {
    // A speck of the part, such as sampling leaves at a sharp tip, is no home.
    constexpr std::uint64_t kLeastHomeVoxels = 64;
    if (home.voxels >= kLeastHomeVoxels) pieces_[piece.number] = {piece.voxels, home.number};
}

size_t PieceJudge::settle() {
    for (const auto& [number, piece] : pieces_)
        largest_[piece.home] = std::max(largest_[piece.home], piece.voxels);
    return largest_.size();
}

bool PieceJudge::isLoose(std::uint32_t piece) const {
    const auto found = pieces_.find(piece);
    return found == pieces_.end() || 5 * found->second.voxels < largest_.at(found->second.home);
}

void WatchedBody::draw(const SlabRequest& request, Slab& slab) {
    body_->draw(request, slab);
    if (request.wanted != nullptr) return;
    regions_ = regionsIn(slab);
    drawn_ = {request.frame, request.first};
}

const SlabRegions& WatchedBody::regionsAt(const SlabRequest& request) {
    if (drawn_ != std::pair(request.frame, request.first)) {
        fitSlab(own_, request.frame);
        draw({request.frame, request.first, request.context}, own_);
    }
    return regions_;
}

Fragments findFragments(Body& filled, WatchedBody& part, const Frame& frame, const Context& context) {
    Stage stage(context, "fragments");
    PieceTracker pieces;
    PieceTracker parts;
    std::vector<std::optional<std::uint32_t>> homes;  // For each shoot of the lattice, one of the part.
    forSlabs(filled, frame, stage, 1, [&](int first, const Slab& slab) {
        const SlabRegions& round = part.regionsAt({frame, first, context});
        const SlabRegions own = regionsIn(slab);
        parts.add(round);
        pieces.add(own, [&](size_t layer, const PieceTracker::Shoot& shoot) {
            const std::optional<std::uint32_t> region = round[layer].at(shoot.seed.x(), shoot.seed.y());
            homes.push_back(region ? std::optional(parts.shootOf(layer, *region)) : std::nullopt);
        });
    });

    const std::vector<PieceTracker::Shoot>& shoots = pieces.shoots();
    const auto wholeOf = [](PieceTracker& tracker, std::uint32_t shoot) -> PieceJudge::Piece {
        return {tracker.pieceOf(shoot), tracker.shoots()[tracker.pieceOf(shoot)].voxels};
    };
    PieceJudge judge;
    for (std::uint32_t i = 0; i < shoots.size(); ++i) {
        if (const std::optional<std::uint32_t> home = homes[i])
            judge.place(wholeOf(pieces, i), wholeOf(parts, *home));
    }

    Fragments found{.seeds = {}, .partPieces = judge.settle()};
    for (std::uint32_t i = 0; i < shoots.size(); ++i) {
        const std::uint32_t piece = pieces.pieceOf(i);
        const bool loose = judge.isLoose(piece);
        if (loose) found.seeds.push_back(shoots[i].seed);
        if (piece != i) continue;
        if (loose) found.spans.emplace_back(shoots[i].seed.z(), shoots[i].top);
        found.tally(shoots[i].voxels, loose, frame.pitch.prod());
    }
    return found;
}

BodyPtr withoutFragments(BodyPtr filled, const Fragments& fragments) {
    return std::make_shared<ErasedBody>(std::move(filled), fragments);
}

std::pair<Grid, Fragments> removeFragments(const Grid& filled, const Grid& part, const Context& context) {
    CoordBox voxels;
    for (const Coord& origin : part.leafOrigins()) voxels.extend(cubeAt(origin, kLeafSize));
    if (voxels.isEmpty()) return {filled, {}};
    const Frame frame{Vec3::Zero(), Vec3::Constant(filled.voxelSize()), voxels.sizes().reverse().array() + 1};
    const auto signs = std::make_shared<SignsBody>(filled, voxels.min());
    WatchedBody partSigns(std::make_shared<SignsBody>(part, voxels.min()));
    Fragments found = findFragments(*signs, partSigns, frame, context);
    if (found.seeds.empty()) return {filled, found};

    VoxelMasks masks;
    ErasedBody eraser(signs, found, [&](int layer, const PlacedRun& erased) {
        for (int x = erased.run.first; x < erased.run.last; ++x) {
            const Coord voxel = voxels.min() + Coord(layer, erased.y, x);
            setBit(masks[alignDown(voxel, kLeafSize)], leafIndex(voxel), true);
        }
    });
    {
        Stage stage(context, "fragments");
        forSlabs(eraser, frame, stage, 1, [](int, const Slab&) {});
    }
    return {withVoxelsEmptied(filled, masks, context), std::move(found)};
}

Grid withVoxelsEmptied(const Grid& grid, const VoxelMasks& masks, const Context& context) {
    std::vector<Coord> changed;
    changed.reserve(masks.size());
    for (const auto& [origin, mask] : masks) changed.push_back(origin);
    const auto empty = [&](const Coord& origin, LeafValues& values) {
        const auto found = masks.find(origin);
        if (found == masks.end()) return;
        const VolumeBlock<float> gone{nullptr, found->second, 0};
        for (int i = 0; i < kLeafVoxels; ++i) values[i] = gone.isActive(i) ? grid.background() : values[i];
    };
    std::optional<Stage> stage(std::in_place, context, "fragments");
    const Grid emptied =
        mapLeaves(grid, BlockSet(grid.leafOrigins()).joined(BlockSet(changed)), empty, *stage, 1);
    stage.reset();
    return withEdits(emptied, {}, context, std::move(changed));
}

}  // namespace vdbtools
