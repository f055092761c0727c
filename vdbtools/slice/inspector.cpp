#include "vdbtools/slice/inspector.h"

namespace vdbtools {

namespace {

/// The integral of the greys' gradient along the corners that two rows of two layers share.
class GradientSum {
public:
    /// Only every so many rows are summed. They shift from layer to layer, so that faces along any axis get
    /// their share.
    static constexpr int kRowStep = 8;
    static int firstRow(int layer) { return 3 * layer % kRowStep; }

    explicit GradientSum(const Vec3& pitch)
        : pitch_(pitch), scale_((4 * kFull * pitch).cwiseInverse().cast<float>()) {}

    /// The next column, which comes `count` times.
    void add(const std::array<int, 4>& greys, int count = 1) {
        const auto [a, b, c, d] = greys;
        const Eigen::Vector3i sums(a + b + c + d, b + d - a - c, c + d - a - b);
        const auto slope = [&] {
            const Eigen::Vector3i change(sums.x() - before_.x(), sums.y() + before_.y(),
                                         sums.z() + before_.z());
            before_ = sums;
            return change.cast<float>().cwiseProduct(scale_).norm();
        };
        sum_ += slope();
        if (count > 1) sum_ += (count - 1.0) * slope();
    }

    /// The grey that the last column had four times, or a negative number if it had several.
    int evenGrey() const { return before_.y() == 0 && before_.z() == 0 ? before_.x() / 4 : -1; }

    double area() const { return kRowStep * sum_ * pitch_.prod(); }

private:
    Vec3 pitch_;
    Vec3f scale_;
    Eigen::Vector3i before_ = Eigen::Vector3i::Zero();
    double sum_ = 0;
};

}  // namespace

double PrintInspector::areaBetween(const Layer& below, const Layer& above, int layer) const {
    const std::vector<std::uint8_t> blank(above.stride());
    GradientSum sum(frame_.pitch);
    for (int y = GradientSum::firstRow(layer); y <= above.height(); y += GradientSum::kRowStep) {
        const auto row = [&](const Layer& of, int j) {
            return j < 0 || j >= of.height() ? blank.data() : of.row(j);
        };
        const std::array rows{row(below, y - 1), row(below, y), row(above, y - 1), row(above, y)};
        for (int x = 0; x < above.width(); x += 8) {
            const std::uint64_t even = 0x0101'0101'0101'0101 * static_cast<std::uint64_t>(sum.evenGrey());
            if (sum.evenGrey() >= 0 && std::ranges::all_of(rows, [&](const std::uint8_t* pixels) {
                    return eightPixels(pixels + x) == even;
                }))
                continue;
            for (int i = x; i < x + 8; ++i) sum.add({rows[0][i], rows[1][i], rows[2][i], rows[3][i]});
        }
        sum.add({});
    }
    return sum.area();
}

double PrintInspector::areaBetween(const GreyRuns& below, const GreyRuns& above, int layer) const {
    GradientSum sum(frame_.pitch);
    for (int y = GradientSum::firstRow(layer); y <= frame_.size.y(); y += GradientSum::kRowStep) {
        std::array<int, 4> open{};
        int from = -1;
        detail::forSteps<4>({below.row(y - 1), below.row(y), above.row(y - 1), above.row(y)},
                            [&](int x, const std::array<int, 4>& greys) {
                                sum.add(std::exchange(open, greys), x - from);
                                from = x;
                            });
        sum.add({});
    }
    return sum.area();
}

template <class Picture>
void PrintInspector::addAbove(Picture& below, std::span<const Picture> layers,
                              std::span<const double> material) {
    std::vector<LayerSummary> summaries(layers.size());
    forEach(layers.size(), 1, [&](size_t i) {
        summaries[i] = {
            litRunsOf(layers[i]), material[i],
            areaBetween(i == 0 ? below : layers[i - 1], layers[i], report_.layers + static_cast<int>(i))};
    });
    forEach(2, 1, [&](size_t task) { task == 0 ? add(summaries) : void(below = layers.back()); });
}

void PrintInspector::add(std::span<const Layer> layers, std::span<const double> material) {
    addAbove(below_, layers, material);
}

void PrintInspector::add(std::span<const GreyRuns> layers, std::span<const double> material) {
    addAbove(runsBelow_, layers, material);
}

void PrintInspector::add(std::span<LayerSummary> layers) {
    std::vector<Regions> lit(layers.size());
    std::vector<Regions> dark(layers.size());
    forEach(layers.size(), 1, [&](size_t i) {
        lit[i] = Regions(std::move(layers[i].lit));
        dark[i] = Regions(lit[i].runs.gaps());
    });
    forEach(2, 1, [&](size_t task) { task == 0 ? material_.add(lit) : space_.add(dark); });
    for (const LayerSummary& layer : layers) {
        report_.volume += report_.layerVolumes.emplace_back(layer.material * frame_.pitch.prod());
        report_.area += layer.area;
        ++report_.layers;
    }
}

SliceReport PrintInspector::finish() {
    if (below_.width() == 0) return finish(areaBetween(runsBelow_, GreyRuns(), report_.layers));
    return finish(areaBetween(below_, Layer(below_.width(), below_.height()), report_.layers));
}

SliceReport PrintInspector::finish(double topArea) {
    report_.area += topArea;
    const auto faultOf = [&](const PieceTracker::Shoot& shoot) {
        return PrintFault{shoot.seed.z(), shoot.top, frame_.centre(shoot.seed),
                          static_cast<double>(shoot.voxels) * frame_.pitch.prod()};
    };
    for (size_t i = 0; i < material_.shoots().size(); ++i) {
        const PieceTracker::Shoot& shoot = material_.shoots()[i];
        if (shoot.voxels < kLeastPieceVoxels) continue;
        if (material_.isPiece(i)) ++report_.components;
        if (shoot.seed.z() > 0) report_.islands.push_back(faultOf(shoot));
    }
    for (size_t i = 0; i < space_.shoots().size(); ++i) {
        const PieceTracker::Shoot& shoot = space_.shoots()[i];
        const bool open = shoot.atEdge || shoot.seed.z() == 0 || shoot.top + 1 == report_.layers;
        if (space_.isPiece(i) && !open && shoot.voxels >= kLeastPieceVoxels)
            report_.cavities.push_back(faultOf(shoot));
        PrintFault cup = faultOf(shoot);
        if (shoot.atEdge) {
            cup.lastLayer = shoot.enclosedTop;
            cup.volume = static_cast<double>(shoot.enclosedVoxels) * frame_.pitch.prod();
        }
        // One that ran into another before it opened counts as a part of that.
        if ((shoot.atEdge || space_.isPiece(i)) && cup.volume >= leastCup_)
            report_.suctionCups.push_back(cup);
    }
    return report_;
}

}  // namespace vdbtools
