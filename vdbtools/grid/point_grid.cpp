// OpenVDB's point grids. Each leaf lists its points voxel by voxel, as offsets from the voxels' centres.

#include <fmt/format.h>
#include <openvdb/points/PointDataGrid.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/vdb_set.h"

namespace vdbtools {
namespace {

namespace vpoints = openvdb::points;
using PointLeaf = vpoints::PointDataTree::LeafNodeType;

/// The indices of the points in a leaf's active voxels, and those voxels.
using LeafPoints = std::vector<std::pair<openvdb::Index, int>>;

LeafPoints activePoints(const PointLeaf& leaf, const std::string& gridName) {
    LeafPoints points;
    const openvdb::Index stored = leaf.hasAttribute("P") ? leaf.constAttributeArray("P").size() : 0;
    openvdb::Index first = 0;
    for (int voxel = 0; voxel < kLeafVoxels; ++voxel) {
        const openvdb::Index end = leaf.getValue(voxel);
        if (end < first || end > std::min<openvdb::Index>(stored, leaf.getLastValue()))
            throw BadInput(
                fmt::format("grid '{}' is damaged: its voxels list points that it lacks", gridName));
        for (; first < end; ++first) {
            if (leaf.isValueOn(voxel)) points.emplace_back(first, voxel);
        }
    }
    return points;
}

/// Calls `take(value)` for each point, if the leaf has such an attribute. Any codec will do.
template <class Stored, class Take>
bool readAttribute(const PointLeaf& leaf, const char* name, const LeafPoints& points, const Take& take) {
    if (!leaf.hasAttribute(name)) return false;
    const vpoints::AttributeArray& array = leaf.constAttributeArray(name);
    if (!array.hasValueType<Stored>() || !array.hasConstantStride() || array.size() <= points.back().first)
        return false;
    const vpoints::AttributeHandle<Stored> handle(array, /*collapseOnDestruction=*/false);
    for (const auto& point : points) take(handle.get(point.first));
    return true;
}

void appendLeaf(const openvdb::GridBase& grid, const PointLeaf& leaf, Points& all) {
    const LeafPoints points = activePoints(leaf, grid.getName());
    if (points.empty()) return;
    auto next = points.begin();
    const auto position = [&](const auto& offset) {
        const openvdb::Coord voxel = leaf.origin() + toVdb(leafOffset((next++)->second));
        all.positions.emplace_back(grid.indexToWorld(voxel.asVec3d() + openvdb::Vec3d(offset)).asPointer());
    };
    const auto normal = [&](const auto& n) { all.normals.emplace_back(openvdb::Vec3s(n).asPointer()); };
    const auto radius = [&](auto r) { all.radii.push_back(static_cast<float>(r)); };
    if (!readAttribute<openvdb::Vec3s>(leaf, "P", points, position) &&
        !readAttribute<openvdb::Vec3d>(leaf, "P", points, position)) {
        throw BadInput(fmt::format("the attribute P of grid '{}' holds no positions", grid.getName()));
    }
    if (!readAttribute<openvdb::Vec3s>(leaf, "N", points, normal))
        readAttribute<openvdb::Vec3d>(leaf, "N", points, normal);
    for (const char* name : {"pscale", "radius"}) {
        if (readAttribute<float>(leaf, name, points, radius) ||
            readAttribute<double>(leaf, name, points, radius))
            break;
    }
}

Points pointsOfGrids(const openvdb::GridCPtrVec& grids, const Context& context) {
    std::vector<Points> parts;
    for (const openvdb::GridBase::ConstPtr& grid : grids) {
        const auto leaves = leavesOf(static_cast<const vpoints::PointDataGrid&>(*grid));
        double count = 0;
        for (const PointLeaf* leaf : leaves) count += leaf->getLastValue();
        context.requireMemory(count * 2 * (sizeof(Vec3) + sizeof(Vec3f) + sizeof(float)),
                              fmt::format("the points of grid '{}'", grid->getName()));
        std::vector<Points> added = mapChunks<Points>(leaves.size(), 16, [&](Range chunk) {
            context.checkCancelled();
            Points part;
            for (const size_t i : chunk) appendLeaf(*grid, *leaves[i], part);
            return part;
        });
        std::ranges::move(added, std::back_inserter(parts));
    }
    Points points{concatenateMember(parts, &Points::positions), concatenateMember(parts, &Points::normals),
                  concatenateMember(parts, &Points::radii)};
    if (points.positions.empty())
        throw BadInput(fmt::format("grid '{}' holds no points", grids[0]->getName()));
    const auto dropPartial = [&](auto& values, const char* what) {
        if (values.empty() || values.size() == points.positions.size()) return;
        context.warn(fmt::format("only some of the point grids have {}, so none were taken", what));
        values.clear();
    };
    dropPartial(points.normals, "normals");
    dropPartial(points.radii, "radii");
    return points;
}

/// Points in the order of their leaves, and within those of their voxels.
class PointBins {
public:
    /// In voxels; keys have room for twice that.
    static constexpr double kMostAcross = 1 << 20;

    PointBins(const std::vector<Vec3>& positions, const Indices& kept, const Bounds& bounds, double voxelSize)
        : lattice_(Lattice::around(bounds, voxelSize)), first_(lattice_.leavesTouching(bounds).min()) {
        Buffer<std::uint64_t> keys(kept.size());
        forEach(kept.size(), kLightGrain, [&](size_t i) {
            const Coord voxel = voxelOf(positions[kept[i]]);
            const auto leaf = ((voxel - first_) / kLeafSize).cast<std::uint64_t>().eval();
            keys[i] = (leaf.x() << 36 | leaf.y() << 18 | leaf.z()) << 9 | leafIndex(voxel);
        });
        const Indices sorted = sortedOrder(keys);
        keys = pick(keys, sorted);
        order_ = pick(kept, sorted);
        leafStarts_ =
            indicesWhere(keys.size(), [&](size_t i) { return i == 0 || keys[i] >> 9 != keys[i - 1] >> 9; });
        leafStarts_.push_back(static_cast<std::uint32_t>(keys.size()));
    }

    const Lattice& lattice() const { return lattice_; }
    Vec3 indexOf(const Vec3& position) const { return (position - lattice_.origin) / lattice_.voxelSize; }
    Coord voxelOf(const Vec3& position) const { return indexOf(position).array().round().cast<int>(); }
    size_t leafCount() const { return leafStarts_.size() - 1; }

    std::span<const std::uint32_t> pointsOfLeaf(size_t leaf) const {
        return std::span(order_).subspan(leafStarts_[leaf], leafStarts_[leaf + 1] - leafStarts_[leaf]);
    }

private:
    Lattice lattice_;
    Coord first_;
    Indices order_;
    Indices leafStarts_;
};

/// Starts from voxels that suit a filled box, and halves them while the leaves are crowded, as on a surface.
PointBins binByDensity(const std::vector<Vec3>& positions, const Indices& kept) {
    constexpr double kPointsInVoxel = 8;
    constexpr size_t kCrowdedLeaf = 2048;
    const Bounds bounds = boundsOf(positions);
    const double extent = bounds.sizes().maxCoeff() > 0 ? bounds.sizes().maxCoeff() : 1;
    // A power of two scales positions without rounding them.
    double size = std::exp2(
        std::round(std::log2(extent * std::cbrt(kPointsInVoxel / static_cast<double>(kept.size())))));
    PointBins bins(positions, kept, bounds, size);
    for (;;) {
        const double crowding =
            static_cast<double>(kept.size()) / static_cast<double>(bins.leafCount() * kCrowdedLeaf);
        if (crowding <= 2) return bins;
        size /= std::exp2(std::ceil(std::log2(crowding) / 3));
        if (extent / size > PointBins::kMostAcross) return bins;
        PointBins finer(positions, kept, bounds, size);
        // Points that coincide never spread.
        if (finer.leafCount() > bins.leafCount()) bins = std::move(finer);
    }
}

std::unique_ptr<PointLeaf> makePointLeaf(const Points& points, const PointBins& bins, size_t index,
                                         const vpoints::AttributeSet::DescriptorPtr& layout) {
    const std::span<const std::uint32_t> members = bins.pointsOfLeaf(index);
    const auto count = static_cast<openvdb::Index>(members.size());
    auto leaf = std::make_unique<PointLeaf>(toVdb(bins.voxelOf(points.positions[members[0]])));
    leaf->replaceAttributeSet(new vpoints::AttributeSet(layout, count), /*allowMismatchingDescriptors=*/true);
    const auto fill = [&](const char* name, const auto& valueOf) {
        vpoints::AttributeWriteHandle<decltype(valueOf(0))> handle(leaf->attributeArray(name));
        for (openvdb::Index i = 0; i < count; ++i) handle.set(i, valueOf(members[i]));
    };
    std::array<openvdb::Index, kLeafVoxels> counts{};
    fill("P", [&](size_t i) {
        const Coord voxel = bins.voxelOf(points.positions[i]);
        ++counts[leafIndex(voxel)];
        const Vec3f offset = (bins.indexOf(points.positions[i]) - voxel.cast<double>()).cast<float>();
        return openvdb::Vec3s(offset.data());
    });
    if (!points.normals.empty())
        fill("N", [&](size_t i) { return openvdb::Vec3s(points.normals[i].data()); });
    if (!points.radii.empty()) fill("pscale", [&](size_t i) { return points.radii[i]; });
    std::vector<PointLeaf::ValueType> ends;
    ends.reserve(kLeafVoxels);
    openvdb::Index end = 0;
    for (const openvdb::Index inVoxel : counts) ends.emplace_back(end += inVoxel);
    leaf->setOffsets(ends);
    return leaf;
}

}  // namespace

std::optional<Points> pointsIn(const GridSet& grids, const std::string& gridName, const Context& context) {
    if (!gridName.empty() && !grids.contains(gridName)) return std::nullopt;
    const GridSet candidates = gridName.empty() ? grids : grids.only(gridName);
    openvdb::GridCPtrVec chosen;
    for (const openvdb::GridBase::ConstPtr& grid : candidates.storage().grids) {
        const GridContent content = contentOf(*grid);
        if (content == GridContent::Scalars || content == GridContent::Mask) return std::nullopt;
        if (content == GridContent::Points) chosen.push_back(grid);
    }
    if (chosen.empty()) return std::nullopt;
    return pointsOfGrids(chosen, context);
}

GridSet pointSet(const Points& points, const Context& context) {
    Stage stage(context, "point grid");
    const size_t count = points.positions.size();
    context.requireMemory(static_cast<double>(count) * 64, "the point grid");
    const Indices kept = indicesWhere(count, [&](size_t i) { return points.positions[i].allFinite(); });
    if (kept.empty()) throw EmptyResult("there is no finite point to put in a point grid");
    if (kept.size() < count)
        context.warn(fmt::format("dropped {} with a position that is not finite",
                                 counted(count - kept.size(), "point")));
    const PointBins bins = binByDensity(points.positions, kept);
    context.requireMemory(static_cast<double>(bins.leafCount()) * 2 * kLeafBytes, "the point grid");

    const auto grid = newGrid<vpoints::PointDataGrid>();
    grid->setName("points");
    grid->setTransform(
        transformOf(Eigen::Translation3d(bins.lattice().origin) * Eigen::Scaling(bins.lattice().voxelSize)));
    auto layout = vpoints::AttributeSet::Descriptor::create({"vec3s", "null"});
    if (!points.normals.empty()) layout = layout->duplicateAppend("N", {"vec3s", "null"});
    if (!points.radii.empty()) layout = layout->duplicateAppend("pscale", {"float", "null"});
    std::vector<std::unique_ptr<PointLeaf>> leaves(bins.leafCount());
    stage.forChunks(leaves.size(), 8, 1, [&](Range chunk) {
        for (const size_t i : chunk) leaves[i] = makePointLeaf(points, bins, i, layout);
    });
    for (std::unique_ptr<PointLeaf>& leaf : leaves) grid->tree().addLeaf(leaf.release());
    return setOf({grid});
}

}  // namespace vdbtools
