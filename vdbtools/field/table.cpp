#include "vdbtools/field/table.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/field/table.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"
#include "vdbtools/grid/interpolate.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

/// The node below each position on an axis, and the way from it to the next.
HWY_INLINE void locateInTable(const TableView& table, int axis, Floats at, Ints& node, Floats& fraction) {
    const auto cells = static_cast<float>(table.size[axis] - 1);
    if (table.periodic) at = hn::NegMulAdd(hn::Floor(at * splat(1 / cells)), splat(cells), at);
    at = hn::Min(hn::Max(at, splat(0)), splat(cells));
    node = hn::Min(hn::ConvertTo(kInts, at), hn::Set(kInts, table.size[axis] - 2));
    fraction = at - hn::ConvertTo(kFloats, node);
}

HWY_INLINE Floats between(Floats a, Floats b, Floats share) {
    return hn::MulAdd(b - a, share, a);
}

void sampleScattered(const TableView& table, const Eigen::Affine3f& map, const Batch& points, float* values) {
    for (size_t i = 0; i < points.size; i += kLanes) {
        const Vectors point = load(points.x, points.y, points.z, i);
        Ints offset = hn::Zero(kInts);
        std::array<Floats, 3> t;
        for (int axis = 0; axis < 3; ++axis) {
            Ints node;
            const Floats at =
                dot(splat(Vec3f(map.linear().row(axis))), point) + splat(map.translation()[axis]);
            locateInTable(table, axis, at, node, t[axis]);
            offset += node * hn::Set(kInts, table.strides[axis]);
        }
        std::array<Floats, 4> edges;
        for (int edge = 0; edge < 4; ++edge) {
            const float* row = table.values + cubeCorner(2 * edge).dot(table.strides);
            edges[edge] = between(hn::GatherIndex(kFloats, row, offset),
                                  hn::GatherIndex(kFloats, row + table.strides.x(), offset), t[0]);
        }
        store(between(between(edges[0], edges[1], t[1]), between(edges[2], edges[3], t[1]), t[2]),
              values + i);
    }
}

/// Where the eight planes of a box of points cross one axis of a table.
struct TableAxis {
    std::array<std::int32_t, 8> nodes;
    std::array<float, 8> fractions;
    std::array<int, 16> needed;  ///< The nodes, and those after them.
    std::array<int, 8> slots;    ///< Of each plane's node in `needed`.
    int count = 0;
};

HWY_INLINE TableAxis crossTable(const TableView& table, int axis, const float* at) {
    TableAxis crossed;
    for (size_t i = 0; i < 8; i += kLanes) {
        Ints node;
        Floats fraction;
        locateInTable(table, axis, load(at + i), node, fraction);
        hn::StoreU(node, kInts, &crossed.nodes[i]);
        store(fraction, &crossed.fractions[i]);
    }
    for (int i = 0; i < 8; ++i) {
        const int node = crossed.nodes[i];
        if (i == 0 || node != crossed.nodes[i - 1]) {
            if (i == 0 || node != crossed.nodes[i - 1] + 1) crossed.needed[crossed.count++] = node;
            crossed.needed[crossed.count++] = node + 1;
        }
        crossed.slots[i] = crossed.count - 2;
    }
    return crossed;
}

/// Interpolates along x in each row of the table that is needed, then along y, and then along z.
void sampleRows(const TableView& table, const Eigen::Array<float, 8, 3>& at, float* values) {
    const TableAxis x = crossTable(table, 0, &at(0, 0));
    const TableAxis y = crossTable(table, 1, &at(0, 1));
    const TableAxis z = crossTable(table, 2, &at(0, 2));
    constexpr int kWidth = kLanes;
    for (size_t lane = 0; lane < 8; lane += kLanes) {
        const Ints crossed = hn::LoadU(kInts, &x.nodes[lane]);
        const int least = hn::GetLane(hn::MinOfLanes(kInts, crossed));
        const Ints nodes = crossed - hn::Set(kInts, least);
        const Floats share = load(&x.fractions[lane]);
        // Shuffling a load or two is much quicker than gathering.
        const int loads = table.strides.x() == 1 ? hn::GetLane(hn::MaxOfLanes(kInts, nodes)) / kWidth + 1 : 3;
        const auto shuffle = hn::IndicesFromVec(kFloats, nodes & hn::Set(kInts, kWidth - 1));
        const auto inFirst = hn::RebindMask(kFloats, nodes < hn::Set(kInts, kWidth));
        const Ints offsets = nodes * hn::Set(kInts, table.strides.x());
        const auto fetch = [&](const float* row) HWY_ATTR {
            if (loads > 2) return hn::GatherIndex(kFloats, row, offsets);
            const Floats first = hn::TableLookupLanes(load(row), shuffle);
            return loads == 1
                       ? first
                       : hn::IfThenElse(inFirst, first, hn::TableLookupLanes(load(row + kWidth), shuffle));
        };
        std::array<std::array<Floats, 8>, 16> planes;
        for (int k = 0; k < z.count; ++k) {
            std::array<Floats, 16> rows;
            for (int j = 0; j < y.count; ++j) {
                const float* row = table.values + Coord(least, y.needed[j], z.needed[k]).dot(table.strides);
                rows[j] = between(fetch(row), fetch(row + table.strides.x()), share);
            }
            for (int j = 0; j < 8; ++j)
                planes[k][j] = between(rows[y.slots[j]], rows[y.slots[j] + 1], splat(y.fractions[j]));
        }
        for (int k = 0; k < 8; ++k) {
            for (int j = 0; j < 8; ++j) {
                store(between(planes[z.slots[k]][j], planes[z.slots[k] + 1][j], splat(z.fractions[k])),
                      values + 64 * k + 8 * j + lane);
            }
        }
    }
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(sampleScattered);
HWY_EXPORT(sampleRows);

namespace {

/// Takes whole periods off, while the position is still in doubles.
Vec3 withinPeriod(const TableView& table, const Vec3& index) {
    if (!table.periodic) return index;
    const Eigen::Array3d period = table.size.cast<double>().array() - 1;
    return index.array() - period * floorOf(index.array() / period).cast<double>().array();
}

}  // namespace

void sampleTable(const TableView& table, const Eigen::Affine3d& worldToIndex, const Batch& points,
                 float* values) {
    Eigen::Affine3f map = worldToIndex.cast<float>();
    map.translation() = withinPeriod(table, worldToIndex * points.origin).cast<float>();
    if (!(points.inRows || points.leafStep > 0) || !map.linear().isDiagonal(0))
        return HWY_DYNAMIC_DISPATCH(sampleScattered)(table, map, points, values);

    Eigen::Array<float, 8, 3> at;
    for (int i = 0; i < 8; ++i) {
        const int diagonal = leafIndex(Coord::Constant(i));
        const Vec3f point(points.x[diagonal], points.y[diagonal], points.z[diagonal]);
        at.row(i) = map.linear().diagonal().cwiseProduct(point) + map.translation();
    }
    if (points.inRows) return HWY_DYNAMIC_DISPATCH(sampleRows)(table, at, values);
    LeafValues rows;
    HWY_DYNAMIC_DISPATCH(sampleRows)(table, at, rows.data());
    for (int i = 0; i < kLeafVoxels; ++i) values[i] = rows[leafIndex(leafOffset(i).reverse())];
}

double sampleTable(const TableView& table, const Vec3& index) {
    const Vec3 at = withinPeriod(table, index).array().max(0.0).min(table.size.cast<double>().array() - 1);
    const Coord node = at.cast<int>().array().min(table.size.array() - 2);
    const float* first = table.values + node.dot(table.strides);
    return trilinear<double>(Vec3(at - node.cast<double>()),
                             [&](int corner) { return first[cubeCorner(corner).dot(table.strides)]; });
}

}  // namespace vdbtools
#endif
