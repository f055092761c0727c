#include "vdbtools/plate/cell_volume.h"

#include "vdbtools/plate/strut_shapes.h"

namespace vdbtools::detail {
namespace {

/// Calls `visit(word, mask)` for the bits of a run.
template <class Visit>
void forWordsOf(Run run, const Visit& visit) {
    constexpr std::uint64_t kAll = ~std::uint64_t{0};
    for (int word = run.first / 64; run.first < run.last && 64 * word < run.last; ++word)
        visit(word,
              kAll << std::max(run.first - 64 * word, 0) & kAll >> std::max(64 * word + 64 - run.last, 0));
}

Frame cellsOver(const Frame& voxels, const Coord& span) {
    const Vec3 pitch = voxels.pitch.cwiseProduct(span.cast<double>());
    return {voxels.corner - Vec3(pitch.x(), pitch.y(), 0), pitch,
            voxels.size.cwiseQuotient(span) + Coord(3, 3, 1)};
}

}  // namespace

CellVolume::CellVolume(const Frame& voxels, double cellSize, const Context& context)
    : voxels_(voxels),
      span_((cellSize / voxels.pitch.array()).round().max(1.0).min(1e4).cast<int>()),
      cells_(cellsOver(voxels, span_)),
      words_(cells_.size.x() / 64 + 1) {
    constexpr double kBytesForEachColumn = 32;
    context.requireMemory(static_cast<double>(columns()) * (cells_.size.z() / 8.0 + kBytesForEachColumn),
                          "planning the supports");
    shadow_.resize(columns() / 64);
    bits_.resize(shadow_.size() * cells_.size.z());
    undersides_.assign(columns(), HUGE_VALF);
    highestTops_.resize(columns());
}

CellBits CellVolume::bitsOf(const Runs& lit) const {
    CellBits bits(shadow_.size());
    for (int y = 0; y < lit.height(); ++y) {
        if (lit.row(y).size() == 0) continue;
        std::uint64_t* row = &bits[(y / span_.y() + 1) * words_];
        for (const size_t i : lit.row(y)) {
            forWordsOf({lit.runs[i].first / span_.x() + 1, (lit.runs[i].last - 1) / span_.x() + 2},
                       [&](int word, std::uint64_t mask) { row[word] |= mask; });
        }
    }
    return bits;
}

Coord CellVolume::litVoxelIn(size_t column, const Runs& lit, int layer) const {
    const int left = (static_cast<int>(column % rowLength()) - 1) * span_.x();
    const int front = (static_cast<int>(column / rowLength()) - 1) * span_.y();
    const Coord middle(left + span_.x() / 2, front + span_.y() / 2, layer);
    Coord best = middle;
    int least = std::numeric_limits<int>::max();
    for (int y = front; y < std::min(front + span_.y(), lit.height()); ++y) {
        const Run* end = lit.runs.data() + lit.row(y).last;
        const auto isBefore = [&](const Run& run) { return run.last <= left; };
        for (const Run* run = std::partition_point(lit.runs.data() + lit.row(y).first, end, isBefore);
             run != end && run->first < left + span_.x(); ++run) {
            const Coord voxel(std::clamp(middle.x(), run->first, run->last - 1), y, layer);
            if ((voxel - middle).squaredNorm() < least) least = ((best = voxel) - middle).squaredNorm();
        }
    }
    return best;
}

void CellVolume::add(int layer, const CellBits& bits) {
    const auto height = static_cast<float>(voxels_.corner.z() + layer * voxels_.pitch.z());
    forBitsNotIn(bits, shadow_, [&](size_t column) { undersides_[column] = height; });
    std::uint64_t* own = &bits_[layer / span_.z() * bits.size()];
    for (size_t i = 0; i < bits.size(); ++i) {
        own[i] |= bits[i];
        shadow_[i] |= bits[i];
    }
}

void CellVolume::addTop(const Coord& voxel) {
    tops_.push_back({voxel, std::exchange(highestTops_[columnOf(voxel)], tops_.size() + 1)});
}

bool CellVolume::isClear(Strut strut, double gap) const {
    strut.fromRadius += static_cast<float>(gap + slack());
    strut.toRadius += static_cast<float>(gap + slack());
    const StrutSections sections(strut, cells_);
    const Run layers = sections.layers();
    std::uint64_t met = 0;
    for (int z = layers.last - 1; z >= layers.first && met == 0; --z) {
        const Run rows = sections.rowsIn(z);
        for (int y = rows.first; y < rows.last; ++y)
            forWordsOf(sections.runIn(y, z),
                       [&](int word, std::uint64_t mask) { met |= rowAt(y, z)[word] & mask; });
    }
    return met == 0;
}

bool CellVolume::fallsFreely(const Vec3& from, double radius) const {
    const double reach = radius + cells_.pitch.head<2>().norm() / 2;
    const Coord low = cellOf(from.array() - reach).cwiseMax(0);
    const Coord high = cellOf(from.array() + reach).cwiseMin(cells_.size - Coord::Ones());
    for (int y = low.y(); y <= high.y(); ++y) {
        for (int x = low.x(); x <= high.x(); ++x) {
            const double within = reach * reach - (cells_.centre({x, y, 0}) - from).head<2>().squaredNorm();
            if (within > 0 && undersides_[y * rowLength() + x] < from.z() + std::sqrt(within)) return false;
        }
    }
    return true;
}

bool CellVolume::isFilled(const Coord& cell) const {
    return cell.minCoeff() >= 0 && (cell.array() < cells_.size.array()).all() &&
           (rowAt(cell.y(), cell.z())[cell.x() / 64] >> cell.x() % 64 & 1) != 0;
}

bool CellVolume::isFilled(const Vec3& point) const {
    return isFilled(cellOf(point));
}

std::optional<Vec3> CellVolume::topUnder(const Vec3& point) const {
    const Coord cell = cellOf(point);
    if (cell.minCoeff() < 0 || (cell.head<2>().array() >= cells_.size.head<2>().array()).any())
        return std::nullopt;
    for (std::uint32_t next = highestTops_[cell.y() * rowLength() + cell.x()]; next != 0;
         next = tops_[next - 1].lower) {
        const Coord& voxel = tops_[next - 1].voxel;
        if (voxel.z() / span_.z() <= cell.z()) return voxels_.centre(voxel);
    }
    return std::nullopt;
}

Vec3 CellVolume::outwardAt(const Vec3& point) const {
    constexpr int kReach = 5;
    constexpr int kSide = 2 * kReach + 1;
    const Coord middle = cellOf(point);
    Coord sum = Coord::Zero();
    for (int i = 0; i < kSide * kSide * kSide; ++i) {
        const Coord offset = Coord(i % kSide, i / kSide % kSide, i / kSide / kSide).array() - kReach;
        if (offset.squaredNorm() <= kReach * kReach && isFilled(Coord(middle + offset))) sum -= offset;
    }
    return sum.cast<double>().cwiseQuotient(cells_.pitch).normalized();
}

}  // namespace vdbtools::detail
