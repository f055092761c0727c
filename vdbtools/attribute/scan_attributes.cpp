// A scan's attributes are averaged in cells about as wide as its points are apart, and interpolated between
// those. Where a place has too few points around it, as in a hole, cells of twice the width take over, and so
// on. That is the pull-push method of Gortler and others (1996), and several times as fast as a search for
// neighbours.

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/attribute/point_frame.h"
#include "vdbtools/attribute/stencil.h"
#include "vdbtools/core/hashed_bins.h"
#include "vdbtools/core/morton.h"

namespace vdbtools {
namespace {

using detail::Stencil;

constexpr int kMortonLevels = 21;
constexpr int kBlockBits = 9;  ///< Of a Morton key, those within a block of 8³ cells.

/// The mean of each run of rows, which are taken in `order` if there is one. Whole numbers are those of a
/// run's first.
Attribute meansOfRuns(const Attribute& attribute, const Indices& order, const Buffer<float>& counts,
                      const Indices& starts) {
    Attribute means = attribute.blank(starts.size() - 1);
    const auto rowAt = [&](size_t i) { return order.empty() ? i : order[i]; };
    const auto average = [&]<class Real>(Real, size_t run) {
        for (int k = 0; k < attribute.width(); ++k) {
            double sum = 0;
            double total = 0;
            for (const size_t i : Range{starts[run], starts[run + 1]}) {
                const double count = counts.empty() ? 1 : counts[i];
                sum += count * attribute.numbers<Real>(rowAt(i))[k];
                total += count;
            }
            means.numbers<Real>(run)[k] = static_cast<Real>(sum / total);
        }
    };
    forEach(means.rows(), kLightGrain, [&](size_t run) {
        if (attribute.isWhole()) return Stencil::of(rowAt(starts[run])).apply(attribute, means, run);
        attribute.type() == NumberType::Float ? average(float{}, run) : average(double{}, run);
    });
    return means;
}

/// The cells of one width that hold points, in Morton order.
struct CellLevel {
    struct Block {
        detail::NumberedVoxels cells;
        std::uint64_t key;
    };

    int shift = 0;  ///< A cell is 2^shift of the finest wide.
    Buffer<std::uint64_t> keys;
    Buffer<float> counts{};  ///< Of the points in each; none if each is one point.
    Attributes values;
    std::vector<Block> blocks{};
    detail::HashedBins bins{};

    /// Joins the cells that share their keys without the last `levels`.
    CellLevel coarser(int levels, const Indices& order = {}) const {
        Indices starts = indicesWhere(
            keys.size(), [&](size_t i) { return i == 0 || (keys[i] ^ keys[i - 1]) >> 3 * levels != 0; });
        CellLevel next{
            shift + levels, Buffer<std::uint64_t>(starts.size()), Buffer<float>(starts.size()), {}};
        starts.push_back(keys.size());
        forEach(next.keys.size(), kLightGrain, [&](size_t run) {
            next.keys[run] = keys[starts[run]] >> 3 * levels;
            next.counts[run] = 0;
            for (const size_t i : Range{starts[run], starts[run + 1]})
                next.counts[run] += counts.empty() ? 1 : counts[i];
        });
        for (const Attribute& one : values) next.values.push_back(meansOfRuns(one, order, counts, starts));
        next.findBlocks();
        return next;
    }

    void findBlocks() {
        const Indices firsts = indicesWhere(
            keys.size(), [&](size_t i) { return i == 0 || (keys[i] ^ keys[i - 1]) >> kBlockBits != 0; });
        blocks.resize(firsts.size());
        forEach(blocks.size(), 256, [&](size_t b) {
            Block& block = blocks[b];
            block.key = keys[firsts[b]] >> kBlockBits;
            for (size_t i = firsts[b]; i < keys.size() && keys[i] >> kBlockBits == block.key; ++i)
                setBit(block.cells.mask, static_cast<int>(keys[i] % kLeafVoxels), true);
            block.cells.numberFrom(firsts[b]);
        });
        for (const Block& block : blocks) bins.add(hashOf(block.key));
    }

    static std::uint64_t hashOf(std::uint64_t key) { return std::rotl(key * 0x9E3779B97F4A7C15, 32); }
};

/// Reads one level for one thread. It remembers its last blocks, since each place is near the one before.
class LevelReader {
public:
    explicit LevelReader(const CellLevel& level) : level_(level), scale_(std::ldexp(1, -level.shift)) {
        recent_.fill({Coord::Constant(INT_MIN), nullptr});
    }

    /// Trilinear between the middles of the cells round a place, each by its count of points. Returns the
    /// weights' sum.
    float gather(const Vec3& inFinestCells, Stencil& stencil) {
        // The first three bits of a coordinate, as they lie in a Morton key.
        static constexpr std::array<int, kLeafSize> kSpread{0, 1, 8, 9, 64, 65, 72, 73};
        std::array<std::array<int, 2>, 3> bits;
        std::array<std::array<float, 2>, 3> shares;
        Coord low;
        bool oneBlock = true;
        for (int axis = 0; axis < 3; ++axis) {
            const double place = inFinestCells[axis] * scale_ + 0.5;
            low[axis] = static_cast<int>(place) - 1;
            shares[axis][1] = static_cast<float>(place - (low[axis] + 1));
            shares[axis][0] = 1 - shares[axis][1];
            bits[axis] = {kSpread[low[axis] & 7] << axis, kSpread[(low[axis] + 1) & 7] << axis};
            oneBlock = oneBlock && (low[axis] & 7) != 7;
        }
        const detail::NumberedVoxels* cells = blockOf(low);
        float sum = 0;
        stencil.count = 0;
        for (int corner = 0; corner < 8; ++corner) {
            const Coord step = cubeCorner(corner);
            if (!oneBlock) cells = blockOf(low + step);
            const int cell = bits[0][step.x()] | bits[1][step.y()] | bits[2][step.z()];
            // With no branch, since it is a toss-up whether a cell has points.
            stencil.rows[stencil.count] = cells->numberOf(cell);
            stencil.weights[stencil.count] = shares[0][step.x()] * shares[1][step.y()] * shares[2][step.z()];
            stencil.count += int{cells->has(cell)};
        }
        for (int i = 0; i < stencil.count; ++i) sum += stencil.weights[i] *= level_.counts[stencil.rows[i]];
        return sum;
    }

private:
    const detail::NumberedVoxels* blockOf(const Coord& cell) {
        static const detail::NumberedVoxels kEmpty;
        const Coord block(cell.x() >> 3, cell.y() >> 3, cell.z() >> 3);
        auto& [known, found] = recent_[(block.x() & 1) | (block.y() & 1) << 1 | (block.z() & 1) << 2];
        if (known == block) return found;
        known = block;
        found = &kEmpty;
        if (block.minCoeff() < 0) return found;
        level_.bins.anyIn(CellLevel::hashOf(mortonKey(block)),
                          [&, &found = found](std::uint32_t i) { return found = &level_.blocks[i].cells; });
        return found;
    }

    const CellLevel& level_;
    double scale_;
    std::array<std::pair<Coord, const detail::NumberedVoxels*>, 8> recent_;
};

class CellPyramid {
public:
    CellPyramid(const Points& points, const Attributes& attributes, double grain, const Context& context) {
        constexpr double kGrainsInCell = 1.5;
        // Finer cells than those that hold this many points each would serve few places.
        constexpr double kLeastPointsInCell = 1.2;
        const Indices finite = detail::finitePoints(points, context);
        const recon::Frame frame = detail::frameOfMost(points.positions, finite);
        perCell_ = 1 / std::max(kGrainsInCell * grain, 64 * frame.unit / kMortonCells);
        centre_ = frame.origin;
        Buffer<std::uint64_t> keys(finite.size());
        forEach(keys.size(), kLightGrain,
                [&](size_t i) { keys[i] = mortonKey(inCells(points.positions[finite[i]]).cast<int>()); });
        Indices order = sortedOrder(keys);
        const CellLevel single{.keys = pick(keys, order), .values = attributes};
        if (finite.size() < points.positions.size()) order = pick(finite, order);

        const auto cellsAt = [&](int level) {
            return static_cast<double>(1 + countWhere(keys.size() - 1, [&](size_t i) {
                                           return (single.keys[i] ^ single.keys[i + 1]) >> 3 * level != 0;
                                       }));
        };
        int first = 0;
        while (first < kMortonLevels &&
               kLeastPointsInCell * cellsAt(first) > static_cast<double>(keys.size()))
            ++first;
        levels_.push_back(single.coarser(first, order));
        while (levels_.back().shift < kMortonLevels) levels_.push_back(levels_.back().coarser(1));
    }

    void sample(std::span<const Vec3> places, Range chunk, AttributeField::Samples& samples) const {
        // In points. Less than this is the fringe of a few that are far off.
        constexpr float kLeastWeight = 0.1F;
        std::vector<LevelReader> readers(levels_.begin(), levels_.end());
        Stencil stencil;
        for (const size_t i : chunk) {
            const Vec3 place = inCells(places[i]);
            size_t level = 0;
            float weight = 0;
            // The one cell of the last level weighs an eighth at least.
            while ((weight = readers[level].gather(place, stencil)) < kLeastWeight) ++level;
            stencil.divideBy(weight);
            stencil.apply(levels_[level].values, samples.values, i);
            samples.distances[i] =
                level == 0 ? 0 : static_cast<float>(std::ldexp(0.5, levels_[level].shift) / perCell_);
        }
    }

private:
    /// Strays beyond the Morton curve share its outermost cells, and so does what is not finite.
    Vec3 inCells(const Vec3& place) const {
        return ((place - centre_) * perCell_).unaryExpr([](double x) {
            return x > -kMortonCells / 2.0 ? std::min(x + kMortonCells / 2.0, kMortonCells - 1.0) : 0;
        });
    }

    Vec3 centre_;
    double perCell_;
    std::vector<CellLevel> levels_;
};

class ScanAttributes final : public AttributeField {
public:
    ScanAttributes(Lazy<Points> points, Attributes attributes, double grain)
        : AttributeField(attributes),
          points_(std::move(points)),
          attributes_(std::move(attributes)),
          grain_(grain) {}

    Samples at(std::span<const Vec3> places, const Context& context) const override {
        std::call_once(built_, [&] { pyramid_.emplace(*points_, attributes_, grain_, context); });
        Samples samples = blank(places.size(), context);
        forChunks(places.size(), kLightGrain, [&](Range chunk) {
            context.checkCancelled();
            pyramid_->sample(places, chunk, samples);
        });
        return samples;
    }

private:
    Lazy<Points> points_;
    Attributes attributes_;
    double grain_;
    mutable std::once_flag built_;
    mutable std::optional<CellPyramid> pyramid_;
};

}  // namespace

AttributeFieldPtr scanAttributeField(Lazy<Points> points, Attributes attributes, double grain) {
    return std::make_shared<ScanAttributes>(std::move(points), std::move(attributes), grain);
}

}  // namespace vdbtools
