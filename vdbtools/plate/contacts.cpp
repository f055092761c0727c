// Three things call for a tip. An island gets one at once. A column of cells has an overhang: how far it is,
// through the layers, from what holds it, less the height climbed since; it gets a tip when that passes the
// reach. And a piece gets more where its section and its weight outgrow those that it has.

#include "vdbtools/plate/contacts.h"

#include <map>
#include <queue>

#include "vdbtools/core/hashed_bins.h"

namespace vdbtools::detail {
namespace {

// At density 1, in millimetres.
constexpr double kOverhangReach = 2;
constexpr double kSectionForEachTip = 25;
constexpr double kVolumeForFirstTip = 20;  ///< The tips for a piece's weight go as the root of its volume.

/// An island that lasts longer than this gets a tip, however thin it is.
constexpr double kSpeckDepth = 0.15;

/// What the sweep needs of a layer, most of which can be found without the others.
struct SweptLayer {
    Regions regions;
    CellBits bits;
    std::vector<Coord> undersides{};  ///< A lit voxel in each column that was dark in the layer below.
    std::vector<Coord> tops{};        ///< One of the layer below in each column that is dark in this one.
};

/// The overhang of each column, in the layer that the sweep has come to.
class OverhangMap {
public:
    OverhangMap(const CellVolume& cells, double reach)
        : cells_(cells), reach_(static_cast<float>(reach)), columns_(cells.columns()) {
        for (int i = 0; i < 9; ++i) {
            const Eigen::Vector2i step(i % 3 - 1, i / 3 - 1);
            if (step.isZero()) continue;
            neighbours_.emplace_back(step.y() * static_cast<std::ptrdiff_t>(cells.rowLength()) + step.x(),
                                     step.cast<double>().cwiseProduct(cells.cells().pitch.head<2>()).norm());
        }
    }

    /// A new column that joins nothing that is held keeps an endless overhang, until it does.
    void advance(int layer, const SweptLayer& swept) {
        bits_ = &swept.bits;
        climb_ = static_cast<float>(layer * cells_.voxels().pitch.z());
        for (const Coord& voxel : swept.undersides) columns_[cells_.columnOf(voxel)] = {HUGE_VALF, voxel};
        for (const Coord& voxel : swept.undersides) {
            const size_t column = cells_.columnOf(voxel);
            float least = HUGE_VALF;
            forLitBeside(
                column, [&](size_t other, float step) { least = std::min(least, overhangOf(other) + step); });
            lower(column, least);
        }
        spread();
    }

    void hold(const Coord& voxel) {
        if (isLit(cells_.columnOf(voxel))) lower(cells_.columnOf(voxel), 0);
        spread();
    }

    /// The underside of the column that hangs out farthest, if any is beyond the reach.
    std::optional<Coord> takeWorst() {
        for (; !beyond_.empty(); beyond_.pop()) {
            const auto [overhang, column] = beyond_.top();
            if (overhang == overhangOf(column)) return columns_[column].underside;
        }
        return std::nullopt;
    }

    /// Whether a new underside is so steep that a tip would graze it.
    bool isSteep(const Coord& voxel) const {
        constexpr double kSteepest = 2.5;
        bool steep = false;
        forLitBeside(cells_.columnOf(voxel), [&](size_t other, float step) {
            steep = steep || (voxel.z() - columns_[other].underside.z()) * cells_.voxels().pitch.z() >
                                 kSteepest * step;
        });
        return steep;
    }

private:
    struct Column {
        float potential;  ///< Its overhang plus the climb, which stays as the layers go by.
        Coord underside;
    };

    using Entry = std::pair<float, size_t>;

    bool isLit(size_t column) const { return ((*bits_)[column / 64] >> column % 64 & 1) != 0; }
    float overhangOf(size_t column) const { return std::max(0.0F, columns_[column].potential - climb_); }

    template <class Visit>
    void forLitBeside(size_t column, const Visit& visit) const {
        for (const auto& [offset, step] : neighbours_) {
            if (isLit(column + offset)) visit(column + offset, step);
        }
    }

    void lower(size_t column, float overhang) {
        if (!(overhang + climb_ < columns_[column].potential)) return;
        columns_[column].potential = overhang + climb_;
        open_.emplace(overhangOf(column), column);
    }

    /// Dijkstra's algorithm.
    void spread() {
        while (!open_.empty()) {
            const Entry entry = open_.top();
            open_.pop();
            if (entry.first != overhangOf(entry.second)) continue;
            if (entry.first > reach_) beyond_.push(entry);
            forLitBeside(entry.second, [&](size_t other, float step) { lower(other, entry.first + step); });
        }
    }

    const CellVolume& cells_;
    float reach_;
    std::vector<Column> columns_;
    std::vector<std::pair<std::ptrdiff_t, float>> neighbours_;
    const CellBits* bits_ = nullptr;
    float climb_ = 0;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open_;
    std::priority_queue<Entry> beyond_;
};

/// The pixel of a region that is nearest to its centroid.
Coord middleOfRegion(const Regions& layer, const Coord& seed) {
    const std::uint32_t region = layer.at(seed.x(), seed.y()).value();
    std::vector<std::pair<int, Run>> own;
    Eigen::Vector2d sum = Eigen::Vector2d::Zero();
    for (int y = seed.y(); y < layer.runs.height() && (own.empty() || own.back().first == y - 1); ++y) {
        for (const size_t i : layer.runs.row(y)) {
            const Run run = layer.runs.runs[i];
            if (layer.regionOfRun[i] != region) continue;
            own.emplace_back(y, run);
            sum += (run.last - run.first) * Eigen::Vector2d((run.first + run.last) / 2.0, y + 0.5);
        }
    }
    Coord middle = seed;
    middle.head<2>() = (sum / layer.regions[region].pixels).cast<int>();
    Coord best = seed;
    for (const auto& [y, run] : own) {
        const Coord near(std::clamp(middle.x(), run.first, run.last - 1), y, seed.z());
        if ((near - middle).squaredNorm() < (best - middle).squaredNorm()) best = near;
    }
    return best;
}

/// The nearest lit voxel in the layer below, if one is within `reach`.
std::optional<Vec3> litBelow(const Coord& voxel, const Runs& below, const Frame& frame, double reach) {
    const int rows = static_cast<int>(reach / frame.pitch.y());
    std::optional<Vec3> best;
    for (int y = std::max(0, voxel.y() - rows); y < std::min(below.height(), voxel.y() + rows + 1); ++y) {
        for (const size_t i : below.row(y)) {
            const Vec3 near = frame.centre(
                {std::clamp(voxel.x(), below.runs[i].first, below.runs[i].last - 1), y, voxel.z() - 1});
            const double distance = (near - frame.centre(voxel)).head<2>().norm();
            if (distance < reach) std::tie(best, reach) = std::pair(near, distance);
        }
    }
    return best;
}

class ContactSweep {
public:
    ContactSweep(CellVolume& cells, double density)
        : cells_(cells),
          frame_(cells.voxels()),
          density_(density),
          reach_(std::max(kOverhangReach / std::sqrt(density), 2 * cells.cells().pitch.head<2>().norm())),
          overhangs_(cells, reach_),
          below_{{}, cells.bitsOf({})} {}

    void add(int first, const RunSlab& slab) {
        std::array<SweptLayer, kSlabLayers> layers;
        std::array<double, kSlabLayers> material{};
        const size_t count = std::min(kSlabLayers, frame_.size.z() - first);
        forEach(count, 1, [&](size_t i) {
            layers[i].regions = Regions(slab[i].lit());
            layers[i].bits = cells_.bitsOf(layers[i].regions.runs);
            material[i] = slab[i].material();
        });
        const auto under = [&](size_t i) -> const SweptLayer& { return i == 0 ? below_ : layers[i - 1]; };
        forEach(count, 1, [&](size_t i) { findFaces(first + static_cast<int>(i), under(i), layers[i]); });
        for (size_t i = 0; i < count; ++i) {
            sweep(first + static_cast<int>(i), under(i), layers[i]);
            found_.partVolume += material[i] * frame_.pitch.prod();
        }
        below_ = std::move(layers[count - 1]);
    }

    Contacts finish() { return std::move(found_); }

private:
    /// One that may still turn out to be a speck.
    struct YoungIsland {
        std::uint32_t shoot;
        Coord middle;
        std::optional<Vec3> neighbour;
    };

    void findFaces(int layer, const SweptLayer& below, SweptLayer& own) const {
        forBitsNotIn(own.bits, below.bits, [&](size_t column) {
            own.undersides.push_back(cells_.litVoxelIn(column, own.regions.runs, layer));
        });
        forBitsNotIn(below.bits, own.bits, [&](size_t column) {
            own.tops.push_back(cells_.litVoxelIn(column, below.regions.runs, layer - 1));
        });
    }

    void sweep(int layer, const SweptLayer& below, const SweptLayer& own) {
        cells_.add(layer, own.bits);
        // A speck will not be there to stand on.
        for (const Coord& top : own.tops) {
            const auto isItsPiece = [&](const YoungIsland& island) {
                return island.shoot == pieceAt(top, below);
            };
            if (std::ranges::none_of(young_, isItsPiece)) cells_.addTop(top);
        }
        pieces_.add(std::span(&own.regions, 1), [&](size_t, const PieceTracker::Shoot& shoot) {
            const Coord middle = middleOfRegion(own.regions, shoot.seed);
            young_.push_back({shoot.joined, middle,
                              litBelow(middle, below.regions.runs, frame_, 3 * cells_.cells().pitch.x())});
        });
        overhangs_.advance(layer, own);
        holdIslands(layer);
        while (const std::optional<Coord> worst = overhangs_.takeWorst())
            addTip(*worst, pieceAt(*worst, own));
        if (!own.undersides.empty()) holdLoads(own);
    }

    /// Of the last layer that the tracker has had. A voxel of an earlier one may have none over it.
    std::optional<std::uint32_t> pieceAt(const Coord& voxel, const SweptLayer& layer) {
        const std::optional<std::uint32_t> region = layer.regions.at(voxel.x(), voxel.y());
        return region ? std::optional(pieces_.pieceOf(pieces_.shootOf(0, *region))) : std::nullopt;
    }

    void holdIslands(int layer) {
        for (const YoungIsland& island : std::exchange(young_, {})) {
            const PieceTracker::Shoot shoot = pieces_.shoots()[island.shoot];
            const double depth = (shoot.top + 1 - shoot.seed.z()) * frame_.pitch.z();
            if (static_cast<double>(shoot.voxels) * frame_.pitch.prod() > kSpeckVolume ||
                (depth > 1.01 * kSpeckDepth && shoot.voxels >= kLeastPieceVoxels)) {
                Contact& contact = addTip(island.middle, island.shoot);
                contact.island = true;
                contact.neighbour = island.neighbour;
            } else if (pieces_.isPiece(island.shoot) && shoot.top == layer) {
                young_.push_back(island);
            }
        }
    }

    /// How many more tips each piece of the layer should have, if it should have more.
    std::map<std::uint32_t, double> tipsLacking(const SweptLayer& layer) {
        std::map<std::uint32_t, double> lacking;
        for (std::uint32_t i = 0; i < layer.regions.regions.size(); ++i) {
            lacking[pieces_.pieceOf(pieces_.shootOf(0, i))] +=
                layer.regions.regions[i].pixels * frame_.pitch.head<2>().prod() / kSectionForEachTip;
        }
        for (auto& [piece, count] : lacking) {
            const double volume = static_cast<double>(pieces_.shoots()[piece].voxels) * frame_.pitch.prod();
            count = density_ * (count + std::sqrt(volume / kVolumeForFirstTip));
        }
        for (std::uint32_t& shoot : heldShoots_) lacking[shoot = pieces_.pieceOf(shoot)] -= 1;
        std::erase_if(lacking, [](const auto& entry) { return entry.second <= 0; });
        return lacking;
    }

    /// The new tips go on this layer's undersides, as far from the others as they can. Where there is no
    /// room, they wait for a later layer.
    void holdLoads(const SweptLayer& layer) {
        std::map<std::uint32_t, double> lacking = tipsLacking(layer);
        if (lacking.empty()) return;
        std::vector<std::pair<double, size_t>> roomy;
        for (size_t i = 0; i < layer.undersides.size(); ++i) {
            const Coord& voxel = layer.undersides[i];
            if (overhangs_.isSteep(voxel) || !lacking.contains(pieceAt(voxel, layer).value())) continue;
            if (const double room = roomAt(voxel); room > reach_) roomy.emplace_back(room, i);
        }
        std::ranges::sort(roomy, std::greater());
        for (const auto& [room, i] : roomy) {
            const std::uint32_t piece = pieceAt(layer.undersides[i], layer).value();
            if (lacking[piece] <= 0 || roomAt(layer.undersides[i]) <= reach_) continue;
            addTip(layer.undersides[i], piece);
            lacking[piece] -= 1;
        }
    }

    Coord binOf(const Vec3& place) const { return (place / (2 * reach_)).array().floor().cast<int>(); }

    /// The distance to the nearest tip, up to twice the reach.
    double roomAt(const Coord& voxel) const {
        const Vec3 place = frame_.centre(voxel);
        double room = 2 * reach_;
        for (int i = 0; i < 18 && room > reach_; ++i) {
            const Coord bin = binOf(place) + Coord(i % 3, i / 3 % 3, i / 9) - Coord::Ones();
            bins_.anyIn(HashedBins::keyOf(bin), [&](std::uint32_t tip) {
                return (room = std::min(room, (found_.places[tip].at - place).norm())) <= reach_;
            });
        }
        return room;
    }

    Contact& addTip(const Coord& voxel, std::optional<std::uint32_t> shoot) {
        overhangs_.hold(voxel);
        if (shoot) heldShoots_.push_back(*shoot);
        const Vec3 place = frame_.centre(voxel) - Vec3(0, 0, frame_.pitch.z() / 2);
        bins_.add(HashedBins::keyOf(binOf(place)));
        return found_.places.emplace_back(Contact{place});
    }

    CellVolume& cells_;
    const Frame& frame_;
    double density_;
    double reach_;
    OverhangMap overhangs_;
    PieceTracker pieces_;
    SweptLayer below_;
    std::vector<YoungIsland> young_;
    std::vector<std::uint32_t> heldShoots_;  ///< One for each tip.
    HashedBins bins_;
    Contacts found_;
};

}  // namespace

Contacts findContacts(Body& part, CellVolume& cells, double density, Stage& stage, double share) {
    ContactSweep sweep(cells, density);
    forRunSlabs(part, cells.voxels(), stage, share,
                [&](int first, const RunSlab& slab) { sweep.add(first, slab); });
    return sweep.finish();
}

}  // namespace vdbtools::detail
