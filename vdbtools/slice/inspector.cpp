#include "vdbtools/slice/inspector.h"

namespace vdbtools {

// The integral of the greys' gradient, at the corners of voxels. The rows shift from layer to layer, so that
// faces along any axis get their share.
double PrintInspector::areaBetween(const Layer& below, const Layer& above, int layer) const {
    constexpr int kRowStep = 8;
    const Vec3f scale = (4 * kFull * frame_.pitch).cwiseInverse().cast<float>();
    const std::vector<std::uint8_t> blank(above.stride());
    double sum = 0;
    for (int y = 3 * layer % kRowStep; y <= above.height(); y += kRowStep) {
        const auto row = [&](const Layer& of, int j) {
            return j < 0 || j == of.height() ? blank.data() : of.row(j);
        };
        const std::array rows{row(below, y - 1), row(below, y), row(above, y - 1), row(above, y)};
        Eigen::Vector3i before = Eigen::Vector3i::Zero();
        const auto step = [&](int a, int b, int c, int d) {
            const Eigen::Vector3i sums(a + b + c + d, b + d - a - c, c + d - a - b);
            const Eigen::Vector3i change(sums.x() - before.x(), sums.y() + before.y(), sums.z() + before.z());
            sum += change.cast<float>().cwiseProduct(scale).norm();
            before = sums;
        };
        for (int x = 0; x < above.width(); x += 8) {
            const std::uint64_t even = 0x0101'0101'0101'0101 * static_cast<std::uint64_t>(before.x() / 4);
            if (before.y() == 0 && before.z() == 0 &&
                std::ranges::all_of(
                    rows, [&](const std::uint8_t* pixels) { return eightPixels(pixels + x) == even; }))
                continue;
            for (int i = x; i < x + 8; ++i) step(rows[0][i], rows[1][i], rows[2][i], rows[3][i]);
        }
        step(0, 0, 0, 0);
    }
    return kRowStep * sum * frame_.pitch.prod();
}

void PrintInspector::add(std::span<const Layer> layers, std::span<const double> material) {
    std::vector<LayerSummary> summaries(layers.size());
    forEach(layers.size(), 1, [&](size_t i) {
        summaries[i] = {
            Runs::litIn(layers[i]), material[i],
            areaBetween(i == 0 ? below_ : layers[i - 1], layers[i], report_.layers + static_cast<int>(i))};
    });
    forEach(2, 1, [&](size_t task) { task == 0 ? add(summaries) : void(below_ = layers.back()); });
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
        report_.volume += layer.material * frame_.pitch.prod();
        report_.area += layer.area;
        ++report_.layers;
    }
}

SliceReport PrintInspector::finish() {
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
    }
    return report_;
}

}  // namespace vdbtools
