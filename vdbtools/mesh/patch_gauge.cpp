#include "vdbtools/mesh/patch_gauge.h"

namespace vdbtools {

PatchGauge::PatchGauge(const std::vector<Vec3>& vertices, const HalfEdges& fine, double tolerance,
                       double rounding)
    : vertices_(vertices),
      fine_(fine),
      tolerance_(tolerance),
      rounding_(rounding),
      queued_(fine.tails.size() / 3) {}

std::optional<PatchMeasures> PatchGauge::measure(const CoarseTriangle& triangle) {
    prepare(triangle);
    fine_.forFan(triangle.seed, [&](std::uint32_t side) { enqueue(side / 3); });
    bool close = true;
    for (size_t i = 0; close && i < queue_.size(); ++i) close = visit(queue_[i]);
    for (const std::uint32_t fineTriangle : queue_) queued_[fineTriangle] = false;
    queue_.clear();
    // A triangle that stands across its patch, or against it, counts as flipped.
    if (!close || !(shadow_ > 0.7 * measures_.area)) return std::nullopt;
    return measures_;
}

void PatchGauge::prepare(const CoarseTriangle& triangle) {
    origin_ = triangle.anchors[0];
    for (int i = 0; i < 3; ++i) {
        walls_.row(i) = triangle.inward[i];
        wallOffsets_[i] = triangle.inward[i].dot(triangle.anchors[i] - origin_);
        corners_[i] = triangle.corners[i] - origin_;
        sides_[i] = triangle.corners[(i + 1) % 3] - triangle.corners[i];
        sidesOverSquares_[i] = sides_[i] / sides_[i].squaredNorm();
    }
    normal_ = sides_[0].cross(sides_[1]).normalized();
    for (int i = 0; i < 3; ++i) across_[i] = normal_.cross(sides_[i]);
    measures_ = {};
    shadow_ = 0;
}

void PatchGauge::enqueue(std::uint32_t fineTriangle) {
    if (queued_[fineTriangle]) return;
    queued_[fineTriangle] = true;
    queue_.push_back(fineTriangle);
}

bool PatchGauge::visit(std::uint32_t fineTriangle) {
    // Three cuts leave a convex piece at most six corners. The rest is room for rounding.
    std::array<std::array<Corner, 12>, 2> buffers;
    Corner* piece = buffers[0].data();
    Corner* spare = buffers[1].data();
    unsigned within = 0;
    unsigned beyond = 0;
    for (std::uint32_t i = 0; i < 3; ++i) {
        Corner& corner = piece[i];
        corner.side = 3 * fineTriangle + i;
        corner.position = vertices_[fine_.tails[corner.side]] - origin_;
        for (int wall = 0; wall < 3; ++wall) {
            const double depth = snapped(walls_.row(wall).dot(corner.position) - wallOffsets_[wall]);
            corner.depths[wall] = depth;
            within |= unsigned{depth > 0} << wall;
            beyond |= unsigned{depth < 0} << wall;
        }
    }
    if (within != 7) return true;
    int count = 3;
    for (int wall = 0; wall < 3; ++wall) {
        if ((beyond >> wall & 1) == 0) continue;
        count = clip(piece, count, wall, spare);
        if (count < 3) return true;
        std::swap(piece, spare);
    }

    Vec3 areaNormal = Vec3::Zero();
    Vec3 sum = Vec3::Zero();
    for (int i = 0; i < count; ++i) {
        const Corner& corner = piece[i];
        const Corner& next = piece[i + 1 < count ? i + 1 : 0];
        if (!isClose(corner)) return false;
        sum += corner.position;
        if (i > 0 && i + 1 < count)
            areaNormal += (corner.position - piece[0].position).cross(next.position - piece[0].position);
        if (corner.side == HalfEdges::kNone || (corner.depths + next.depths).minCoeff() <= 0) continue;
        const std::uint32_t twin = fine_.twins[corner.side];
        if (twin == HalfEdges::kNone) return false;
        enqueue(twin / 3);
    }
    const double area = areaNormal.norm() / 2;
    measures_.area += area;
    measures_.height += area * normal_.dot(sum / count - corners_[0]);
    shadow_ += areaNormal.dot(normal_) / 2;
    return true;
}

int PatchGauge::clip(const Corner* from, int count, int wall, Corner* to) const {
    int kept = 0;
    for (int i = 0; i < count; ++i) {
        const Corner& corner = from[i];
        const Corner& next = from[i + 1 < count ? i + 1 : 0];
        const double depth = corner.depths[wall];
        const double nextDepth = next.depths[wall];
        if (depth >= 0) {
            to[kept++] = corner;
            if (depth == 0 && nextDepth < 0) to[kept - 1].side = HalfEdges::kNone;
        }
        if (depth * nextDepth < 0) {
            const double t = depth / (depth - nextDepth);
            Corner& cut = to[kept++];
            cut.position = corner.position + t * (next.position - corner.position);
            for (int k = 0; k < 3; ++k)
                cut.depths[k] = snapped(corner.depths[k] + t * (next.depths[k] - corner.depths[k]));
            cut.depths[wall] = 0;
            cut.side = depth > 0 ? HalfEdges::kNone : corner.side;
        }
    }
    return kept;
}

bool PatchGauge::isCloseToSide(const Vec3& position, int side) const {
    const Vec3 offset = position - corners_[side];
    const double along = std::clamp(offset.dot(sidesOverSquares_[side]), 0.0, 1.0);
    return (offset - along * sides_[side]).squaredNorm() <= tolerance_ * tolerance_;
}

bool PatchGauge::isClose(const Corner& corner) const {
    const Vec3& position = corner.position;
    bool inWall = false;
    for (int wall = 0; wall < 3; ++wall) {
        if (corner.depths[wall] != 0) continue;
        if (!isCloseToSide(position, wall)) return false;
        inWall = true;
    }
    if (inWall) return true;
    bool above = true;
    for (int side = 0; side < 3; ++side) {
        if (across_[side].dot(position - corners_[side]) >= 0) continue;
        if (isCloseToSide(position, side)) return true;
        above = false;
    }
    return above && std::abs(normal_.dot(position - corners_[0])) <= tolerance_;
}

}  // namespace vdbtools
