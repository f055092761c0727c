// Error diffusion, which has no pattern to repeat. The voxels that can be seen hand their errors on only to
// each other, along the surface and from layer to layer, after Brunton and others (2015). Those behind them
// do so within their layer, as in Floyd and Steinberg's method.

#include "vdbtools/slice/paint.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>
#include <random>

#include "vdbtools/slice/share_planes.h"

namespace vdbtools {
namespace {

/// Takes the material that is most wanted, and leaves the error in `wanted`. Returns its number from 1.
/// One that has no share here is never taken, so that errors do not speckle a pure colour.
std::uint8_t takeMaterial(const MaterialShares& own, MaterialShares& wanted) {
    // Where an error has nowhere to go, it must not pile up.
    constexpr float kMostError = 1.5F;
    size_t best = 0;
    float most = -HUGE_VALF;
    for (size_t i = 0; i < kMostMaterials; ++i) {
        const float score = own(int(i)) > 0 ? wanted(int(i)) : -HUGE_VALF;
        best = score > most ? i : best;
        most = std::max(score, most);
    }
    wanted = (wanted - Eigen::Vector<float, 8>::Unit(int(best)).array()).max(-kMostError).min(kMostError);
    return static_cast<std::uint8_t>(best + 1);
}

/// The lit voxels of a layer that have a face in the open.
struct SeenVoxels {
    SeenVoxels() = default;

    SeenVoxels(const Runs& below, const Runs& own, const Runs& above) {
        for (int y = 0; y < own.height(); ++y) {
            std::array covers{rowOf(own, y - 1), rowOf(own, y + 1), rowOf(below, y), rowOf(above, y)};
            for (const Run& run : rowOf(own, y)) {
                for (int x = run.first; x < run.last;) {
                    int hiddenUntil = x == run.first ? x : run.last - 1;
                    for (std::span<const Run>& cover : covers) {
                        while (!cover.empty() && cover[0].last <= x) cover = cover.subspan(1);
                        hiddenUntil =
                            cover.empty() || cover[0].first > x ? x : std::min(hiddenUntil, cover[0].last);
                    }
                    hiddenUntil > x ? void(x = hiddenUntil) : columns.push_back(x++);
                }
            }
            rowStarts.push_back(columns.size());
        }
        errors.assign(columns.size(), MaterialShares::Zero());
    }

    static std::span<const Run> rowOf(const Runs& runs, int y) {
        if (y < 0 || y >= runs.height()) return {};
        return std::span(runs.runs).subspan(runs.rowStarts[y], runs.row(y).size());
    }

    Range row(int y) const {
        return y < 0 || y + 1 >= std::ssize(rowStarts) ? Range() : Range{rowStarts[y], rowStarts[y + 1]};
    }

    /// Those of a row that are no more than a column from `x`.
    Range near(int x, int y) const {
        const Range all = row(y);
        const int* first = std::lower_bound(columns.data() + all.first, columns.data() + all.last, x - 1);
        Range found{static_cast<size_t>(first - columns.data()), static_cast<size_t>(first - columns.data())};
        while (found.last < all.last && columns[found.last] <= x + 1) ++found.last;
        return found;
    }

    std::vector<int> columns;
    std::vector<size_t> rowStarts{0};
    std::vector<MaterialShares> errors;
};

/// A layer's dice. They shake the errors' weights, so that equal layers come out differently.
class Shaker {
public:
    explicit Shaker(int layer) : random_(2654435761U * static_cast<unsigned>(layer + 1)) {}

    /// From a half to one and a half.
    float operator()() {
        return 0.5F + static_cast<float>(random_()) / static_cast<float>(std::minstd_rand::max());
    }

private:
    std::minstd_rand random_;
};

/// Shares an error among the seen neighbours that are still to come.
void handOn(const MaterialShares& error, size_t voxel, int y, int step, SeenVoxels& own, SeenVoxels& above,
            Shaker& shake) {
    // By the number of axes along which a neighbour is offset.
    constexpr std::array<float, 4> kWeights{0, 1, 0.3F, 0.1F};
    std::array<std::pair<MaterialShares*, float>, 13> takers;
    size_t count = 0;
    float total = 0;
    const int x = own.columns[voxel];
    const auto offer = [&](SeenVoxels& layer, size_t i, int offsets) {
        const float weight = kWeights[offsets + int{layer.columns[i] != x}] * shake();
        takers[count++] = {&layer.errors[i], weight};
        total += weight;
    };
    const size_t next = voxel + step;
    if (next >= own.row(y).first && next < own.row(y).last && own.columns[next] == x + step)
        offer(own, next, 0);
    for (const size_t i : own.near(x, y + 1)) offer(own, i, 1);
    for (int side = -1; side <= 1; ++side) {
        for (const size_t i : above.near(x, y + side)) offer(above, i, 1 + std::abs(side));
    }
    for (const auto& [taker, weight] : std::span(takers).first(count)) *taker += error * (weight / total);
}

void ditherSeen(SeenVoxels& own, SeenVoxels& above, const detail::SharePlanes& planes, int layer,
                Layer& numbers) {
    Shaker shake(layer);
    for (int y = 0; y < numbers.height(); ++y) {
        const Range row = own.row(y);
        const int step = (y + layer) % 2 == 0 ? 1 : -1;
        for (const size_t k : row) {
            const size_t i = step > 0 ? k : row.first + row.last - 1 - k;
            const MaterialShares shares = planes.at(own.columns[i], y, layer).shares;
            MaterialShares error = shares + own.errors[i];
            numbers.row(y)[own.columns[i]] = takeMaterial(shares, error);
            handOn(error, i, y, step, own, above, shake);
        }
    }
}

/// Dithers a layer's lit voxels, a row at a time.
class LayerDither {
public:
    LayerDither(const detail::SharePlanes& planes, int layer, Layer& numbers, std::uint8_t core)
        : planes_(planes),
          layer_(layer),
          numbers_(numbers),
          core_(core),
          shake_(layer),
          errors_(numbers.width() + 2) {}

    void add(const Runs& lit) {
        for (int y = 0; y < lit.height(); ++y) {
            for (const size_t i : lit.row(y)) addRun(lit.runs[i], y);
        }
    }

private:
    /// An error, and the row that it is meant for.
    struct Handed {
        MaterialShares error = MaterialShares::Zero();
        int row = -1;
    };

    /// Rows run to the right and to the left in turn.
    void addRun(const Run& run, int y) {
        constexpr int kCell = detail::SharePlanes::kColumns;
        const int step = (y + layer_) % 2 == 0 ? 1 : -1;
        ahead_.row = -1;
        std::uint8_t* row = numbers_.row(y);
        for (int x = step > 0 ? run.first : run.last - 1; x >= run.first && x < run.last;) {
            const int cell = x - x % kCell;
            const int end = step > 0 ? std::min(run.last, cell + kCell) : std::max(run.first, cell) - 1;
            if (const std::uint8_t only = planes_.onlyMaterialAt(x, y); only != 0) {
                for (; x != end; x += step) row[x] = only;
                continue;
            }
            const auto [left, right] = planes_.sidesAt(x, y, layer_);
            for (; x != end; x += step) {
                const detail::ShareSample sample =
                    left.towards(right, (static_cast<float>(x - cell) + 0.5F) / kCell);
                row[x] = sample.beyond > 0 ? core_ : dither(sample.shares, x, y);
            }
        }
    }

    std::uint8_t dither(const MaterialShares& shares, int x, int y) {
        MaterialShares error = shares;
        for (const Handed* handed : {&ahead_, &errors_[x]})
            error += handed->row == y ? handed->error : standIn(shares);
        // An even mixture would settle into a chequerboard, alike in every layer.
        constexpr float kJostle = 0.6F;
        const MaterialShares jostle =
            kJostle * (shake_() - 1) * MaterialShares(1, -1, 0.3F, -0.6F, 0.6F, -0.3F, 0, 0);
        const std::uint8_t number = takeMaterial(shares, error += jostle);
        error -= jostle;
        ahead_ = {error * (shake_() / 2), y};
        errors_[x] = {error - ahead_.error, y + 1};
        return number;
    }

    /// What a neighbour beyond the edge would have handed on. With nothing, every layer would begin with too
    /// much of its main material, just behind the surface.
    MaterialShares standIn(const MaterialShares& shares) {
        for (auto steps = static_cast<int>(8 * shake_()); steps > 0; --steps)
            takeMaterial(shares, idle_ += shares);
        return idle_ / 2;
    }

    const detail::SharePlanes& planes_;
    int layer_;
    Layer& numbers_;
    std::uint8_t core_;
    Shaker shake_;
    std::vector<Handed> errors_;
    Handed ahead_;
    MaterialShares idle_ = MaterialShares::Zero();
};

class DitheredBody final : public detail::PaintedBody {
public:
    DitheredBody(BodyPtr body, Paint paint)
        : PaintedBody(body->limits(), body->bounds()),
          body_(std::move(body)),
          paint_(std::move(paint)),
          unused_(paint_.needsAll ? paint_.materials : 0) {
        std::iota(unused_.begin(), unused_.end(), 1);
    }

    const Slab& materials() const override { return materials_; }

    void warnOfUnused(const Context& context) const override {
        if (!unused_.empty())
            context.warn(
                fmt::format("no voxel has material {}, because no value within the solid is near its level",
                            fmt::join(unused_, " or ")));
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        if (!planes_ || request.first != next_) start(request);
        detail::SharePlanes& planes = planes_.value();
        next_ = request.first + kSlabLayers;
        std::ranges::move(std::span(lit_).subspan(kSlabLayers), lit_.begin());
        drawAhead({request.frame, next_, request.context});
        planes.advance(request.first, std::span(lit_).first(kSlabLayers), request.context);
        fitSlab(materials_, request.frame);
        const auto core = static_cast<std::uint8_t>(paint_.materials);
        forEach(kSlabLayers, 1, [&](size_t i) {
            seen_[i + 1] = SeenVoxels(lit_[i], lit_[i + 1], lit_[i + 2]);
            materials_[i].clear();
            LayerDither(planes, request.first + static_cast<int>(i), materials_[i], core).add(lit_[i]);
        });
        for (int i = 0; i < kSlabLayers; ++i)
            ditherSeen(seen_[i], seen_[i + 1], planes, request.first + i, materials_[i]);
        seen_[0] = std::move(seen_.back());
        std::erase_if(unused_, [&](int number) {
            return std::ranges::any_of(materials_, [&](const Layer& layer) {
                return std::memchr(layer.pixels().data(), number, layer.pixels().size()) != nullptr;
            });
        });
        forEach(kSlabLayers, 1, [&](size_t i) {
            std::ranges::transform(materials_[i].pixels(), slab[i].pixels().begin(),
                                   [](std::uint8_t number) { return number == 0 ? 0 : kFull; });
        });
    }

private:
    void start(const SlabRequest& request) {
        planes_.emplace(paint_, *body_, request.frame, request.context);
        drawAhead(request);
        seen_[0] = SeenVoxels({}, lit_[kSlabLayers], lit_[kSlabLayers + 1]);
    }

    /// Which voxels are seen depends on the layers above them.
    void drawAhead(const SlabRequest& request) {
        RunSlab runs;
        if (request.first < request.frame.size.z()) body_->drawRuns(request, runs);
        forEach(kSlabLayers, 1, [&](size_t i) { lit_[kSlabLayers + i] = runs[i].lit(); });
    }

    BodyPtr body_;
    Paint paint_;
    std::vector<int> unused_;
    std::optional<detail::SharePlanes> planes_;
    int next_ = 0;
    std::array<Runs, 2 * size_t{kSlabLayers}> lit_;
    std::array<SeenVoxels, kSlabLayers + 1> seen_;
    Slab materials_;
};

}  // namespace

MaterialShares resinsFor(const Vec3f& colour) {
    const Eigen::Array3f light = colour.unaryExpr([](float x) { return x > 0 ? std::min(x, 1.0F) : 0; });
    const Eigen::Array3f absorbed = light.maxCoeff() - light;
    MaterialShares shares = MaterialShares::Zero();
    if (absorbed.sum() > 0) shares.head<3>() = absorbed * (absorbed.maxCoeff() / absorbed.sum());
    shares[3] = 1 - light.maxCoeff();
    shares[4] = light.minCoeff();
    return shares;
}

MaterialShares sharesAtLevel(double value, std::span<const double> levels) {
    MaterialShares shares = MaterialShares::Zero();
    const auto above = std::ranges::count_if(levels, [&](double level) { return level <= value; });
    if (above == 0 || above == std::ssize(levels)) {
        shares[above == 0 ? 0 : above - 1] = 1;
        return shares;
    }
    shares[above] = static_cast<float>((value - levels[above - 1]) / (levels[above] - levels[above - 1]));
    shares[above - 1] = 1 - shares[above];
    return shares;
}

std::shared_ptr<detail::PaintedBody> detail::paintedBody(BodyPtr body, Paint paint) {
    return std::make_shared<DitheredBody>(std::move(body), std::move(paint));
}

}  // namespace vdbtools
