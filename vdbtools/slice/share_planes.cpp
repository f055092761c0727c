#include "vdbtools/slice/share_planes.h"

namespace vdbtools::detail {

SharePlanes::SharePlanes(const Paint& paint, Body& body, const Frame& frame, const Context& context)
    : paint_(paint), frame_(frame), stride_(frame.size.x() / kColumns + 2) {
    if (paint.depth < HUGE_VAL) surface_.emplace(*body.envelope(context).mesh, context.silenced());
    only_.resize(stride_ * (frame.size.y() / kRows + 2));
    for (Plane& plane : planes_) plane.slots.resize(only_.size());
}

Vec3 SharePlanes::placeOf(size_t corner, double layer) const {
    const size_t row = corner / stride_;
    const Vec3 index(static_cast<double>(corner % stride_ * kColumns), static_cast<double>(row * kRows),
                     layer);
    return frame_.corner + index.cwiseProduct(frame_.pitch);
}

/// Those that have material, except in blocks that are all in the core.
Indices SharePlanes::cellsToSample(std::span<const Runs> lit) {
    constexpr size_t kBlock = 4;
    std::ranges::fill(only_, 0);
    for (const Runs& layer : lit) {
        for (int y = 0; y < layer.height(); ++y) {
            for (const size_t i : layer.row(y))
                std::fill(&only_[cellOf(layer.runs[i].first, y)],
                          &only_[cellOf(layer.runs[i].last - 1, y)] + 1, paint_.materials);
        }
    }
    const Vec3 half = frame_.pitch.cwiseProduct(Vec3(kBlock * kColumns, kBlock * kRows, kSlabLayers)) / 2;
    const double reach = paint_.depth + half.norm();
    return concatenate(mapChunks<Indices>(only_.size() / stride_, kBlock, [&](Range rows) {
        Indices cells;
        for (size_t x = 0; x < stride_; x += kBlock) {
            const size_t before = cells.size();
            for (const size_t row : rows) {
                for (const size_t cell :
                     Range{row * stride_ + x, row * stride_ + std::min(stride_, x + kBlock)}) {
                    if (only_[cell] != 0) cells.push_back(cell);
                }
            }
            const Vec3 middle = placeOf(rows.first * stride_ + x, first_) + half;
            if (cells.size() > before && surface_ && surface_->distance(middle, 2 * reach) > reach)
                cells.resize(before);
        }
        return cells;
    }));
}

void SharePlanes::sample(const Indices& cells, int layer, Plane& plane, const Context& context) const {
    const size_t known = plane.samples.size();
    std::vector<Vec3> places;
    for (const size_t cell : cells) {
        for (const size_t corner : cornersOf(cell)) {
            if (plane.slots[corner] != 0) continue;
            places.push_back(placeOf(corner, layer));
            plane.slots[corner] = known + places.size();
        }
    }
    if (places.empty()) return;
    const std::vector<MaterialShares> shares = paint_.sharesAt(places, context);
    const auto nearest = surface_ ? surface_->nearest(places) : std::vector<TriangleTree::Nearest>();
    for (size_t i = 0; i < places.size(); ++i)
        plane.samples.push_back(
            {shares[i], surface_ ? static_cast<float>(nearest[i].distance - paint_.depth) : -1});
}

std::uint8_t SharePlanes::onlyMaterialIn(size_t cell) const {
    MaterialShares least = MaterialShares::Ones();
    Eigen::AlignedBox1f beyond;
    for (const Plane& plane : planes_) {
        for (const size_t corner : cornersOf(cell)) {
            least = least.min(plane.at(corner).shares);
            beyond.extend(Eigen::Vector<float, 1>(plane.at(corner).beyond));
        }
    }
    if (beyond.min()[0] > 0) return paint_.materials;
    int most = 0;
    return least.maxCoeff(&most) == 1 && beyond.max()[0] <= 0 ? most + 1 : 0;
}

void SharePlanes::advance(int first, std::span<const Runs> lit, const Context& context) {
    first_ = first;
    std::swap(planes_[0], planes_[1]);
    std::ranges::fill(planes_[1].slots, 0);
    planes_[1].samples.clear();
    const Indices cells = cellsToSample(lit);
    sample(cells, first, planes_[0], context);
    sample(cells, first + kSlabLayers, planes_[1], context);
    forEach(cells.size(), 1024, [&](size_t i) { only_[cells[i]] = onlyMaterialIn(cells[i]); });
}

std::array<ShareSample, 2> SharePlanes::sidesAt(int x, int y, int layer) const {
    const float across = (static_cast<float>(y % kRows) + 0.5F) / kRows;
    const float up = (static_cast<float>(layer - first_) + 0.5F) / kSlabLayers;
    const auto side = [&](size_t corner) {
        const auto in = [&](const Plane& plane) {
            return plane.at(corner).towards(plane.at(corner + stride_), across);
        };
        return in(planes_[0]).towards(in(planes_[1]), up);
    };
    return {side(cellOf(x, y)), side(cellOf(x, y) + 1)};
}

ShareSample SharePlanes::at(int x, int y, int layer) const {
    if (const std::uint8_t only = onlyMaterialAt(x, y); only != 0)
        return {Eigen::Vector<float, 8>::Unit(only - 1).array(), 0};
    const auto [left, right] = sidesAt(x, y, layer);
    return left.towards(right, (static_cast<float>(x % kColumns) + 0.5F) / kColumns);
}

}  // namespace vdbtools::detail
