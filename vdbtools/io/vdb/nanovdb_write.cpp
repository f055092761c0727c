// Writes NanoVDB's file: a header, a summary of each grid, and then each grid just as it lies in memory.
// Many builds of OpenVDB come without NanoVDB, and its interface changes from one to the next.

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/vdb/nanovdb_layout.h"
#include "vdbtools/io/vdb/vdb_format.h"

namespace vdbtools {
namespace {

namespace nano = detail::nano;

struct NanoGridBytes {
    struct alignas(32) Line {
        std::array<char, 32> bytes;
    };

    std::string name;
    std::vector<Line> lines{};
    nano::Summary summary{};

    std::string_view bytes() const { return {lines.front().bytes.data(), lines.size() * sizeof(Line)}; }

    template <class Record>
    Record& at(size_t offset) {
        return *reinterpret_cast<Record*>(&lines[offset / sizeof(Line)]);
    }
};

/// The box and the range of some active values.
template <class Value>
struct ActiveExtent {
    openvdb::CoordBBox box;
    Value least = openvdb::zeroVal<Value>();
    Value greatest = least;

    static float rank(float value) { return value; }
    static float rank(const openvdb::Vec3s& value) { return value.lengthSqr(); }

    void add(const ActiveExtent& other) {
        if (other.box.empty()) return;
        if (box.empty() || rank(other.least) < rank(least)) least = other.least;
        if (box.empty() || rank(other.greatest) > rank(greatest)) greatest = other.greatest;
        box.expand(other.box);
    }

    void addCube(const openvdb::Coord& origin, int side, const Value& value) {
        add({openvdb::CoordBBox::createCube(origin, side), value, value});
    }

    nano::IndexBox indexBox() const {
        return {box.min().x(), box.min().y(), box.min().z(), box.max().x(), box.max().y(), box.max().z()};
    }
};

template <class Number>
nano::Map<Number> nanoMapOf(const openvdb::Mat4d& indexToWorld) {
    nano::Map<Number> map{{}, {}, {}, 1};
    // OpenVDB's matrices act on rows.
    const Eigen::Matrix4d forward(indexToWorld.asPointer());
    using Rows = Eigen::Matrix<Number, 3, 3, Eigen::RowMajor>;
    Rows::Map(map.linear.data()) = forward.topLeftCorner<3, 3>().cast<Number>();
    Rows::Map(map.inverse.data()) = forward.topLeftCorner<3, 3>().inverse().cast<Number>();
    Eigen::Vector3<Number>::Map(map.translation.data()) = forward.col(3).head<3>().cast<Number>();
    return map;
}

/// The key by which NanoVDB looks a grid up.
std::uint64_t nanoHashOf(std::string_view name) {
    return std::accumulate(name.begin(), name.end(), std::uint64_t{0}, [](std::uint64_t hash, char letter) {
        return 67 * hash + (hash >> 56) + static_cast<unsigned char>(letter);
    });
}

template <class GridType>
class NanoGridBuilder {
public:
    explicit NanoGridBuilder(const GridType& grid) : grid_(grid), made_{grid.getName()} {
        grid.tree().getNodes(uppers_.nodes);
        grid.tree().getNodes(lowers_.nodes);
        grid.tree().getNodes(leaves_.nodes);
        uppers_.start = kRootStart + sizeof(nano::Root<Value>) + root().getTableSize() * sizeof(RootEntry);
        lowers_.start = uppers_.end();
        leaves_.start = lowers_.end();
        made_.lines.resize(leaves_.end() / sizeof(NanoGridBytes::Line));
    }

    NanoGridBytes build(size_t gridsLeft) && {
        leaves_.extents.resize(leaves_.nodes.size());
        forEach(leaves_.nodes.size(), 128, [&](size_t i) { putLeaf(i); });
        putNodes(lowers_, leaves_);
        putNodes(uppers_, lowers_);
        putHeaders(putRoot(), gridsLeft);
        return std::move(made_);
    }

private:
    using Value = typename GridType::ValueType;
    using Extent = ActiveExtent<Value>;
    using RootEntry = nano::RootEntry<Value>;
    using Upper = typename GridType::TreeType::RootNodeType::ChildNodeType;
    using Lower = typename Upper::ChildNodeType;
    using Leaf = typename Lower::ChildNodeType;

    static constexpr size_t kTreeStart = sizeof(nano::GridHeader);
    static constexpr size_t kRootStart = kTreeStart + sizeof(nano::TreeHeader);

    /// Its nodes are in their parents' order.
    template <class Node, class Stored = nano::Node<Value, Node::NUM_VALUES>>
    struct Level {
        using Record = Stored;

        std::vector<const Node*> nodes;
        std::vector<Extent> extents;
        size_t start = 0;
        std::uint32_t activeTiles = 0;

        size_t placeOf(size_t node) const { return start + node * sizeof(Record); }
        size_t end() const { return placeOf(nodes.size()); }
        std::uint32_t count() const { return static_cast<std::uint32_t>(nodes.size()); }
    };

    const auto& root() const { return grid_.tree().root(); }

    template <class Mask, size_t Words>
    static void copyMask(const Mask& mask, std::array<std::uint64_t, Words>& words) {
        for (openvdb::Index i = 0; i < Words; ++i) words[i] = mask.template getWord<std::uint64_t>(i);
    }

    void putLeaf(size_t i) {
        const Leaf& leaf = *leaves_.nodes[i];
        auto& record = made_.at<nano::Leaf<Value>>(leaves_.placeOf(i));
        Extent& extent = leaves_.extents[i];
        for (auto voxel = leaf.cbeginValueOn(); voxel; ++voxel) extent.addCube(voxel.getCoord(), 1, *voxel);
        // Readers take a node's origin from the first corner of its box.
        const openvdb::CoordBBox box =
            extent.box.empty() ? openvdb::CoordBBox(leaf.origin(), leaf.origin()) : extent.box;
        for (size_t axis = 0; axis < 3; ++axis) {
            record.first[axis] = box.min()[axis];
            record.toLast[axis] = static_cast<std::uint8_t>(box.max()[axis] - box.min()[axis]);
        }
        record.flags = extent.box.empty() ? 0 : nano::kHasActiveValues;
        copyMask(leaf.getValueMask(), record.active);
        record.statistics = {extent.least, extent.greatest, 0, 0};
        std::copy_n(leaf.buffer().data(), kLeafVoxels, record.values.begin());
    }

    template <class Parents, class Children>
    void putNodes(Parents& level, const Children& below) {
        std::vector<size_t> firstChild{0};
        for (const auto* node : level.nodes) {
            firstChild.push_back(firstChild.back() + node->getChildMask().countOn());
            level.activeTiles += node->getValueMask().countOn();
        }
        level.extents.resize(level.nodes.size());
        forEach(level.nodes.size(), 1, [&](size_t i) {
            const auto& node = *level.nodes[i];
            auto& record = made_.at<typename Parents::Record>(level.placeOf(i));
            Extent& extent = level.extents[i];
            for (auto tile = node.cbeginValueAll(); tile; ++tile) {
                record.slots[tile.pos()].value = *tile;
                if (tile.isValueOn()) extent.addCube(tile.getCoord(), node.getChildDim(), *tile);
            }
            size_t child = firstChild[i];
            for (auto slot = node.getChildMask().beginOn(); slot; ++slot, ++child) {
                record.slots[slot.pos()].child = below.placeOf(child) - level.placeOf(i);
                extent.add(below.extents[child]);
            }
            record.box = extent.indexBox();
            record.flags = extent.box.empty() ? nano::kNothingToRender : nano::kHasActiveValues;
            copyMask(node.getValueMask(), record.active);
            copyMask(node.getChildMask(), record.children);
            record.statistics = {extent.least, extent.greatest, 0, 0};
        });
    }

    Extent putRoot() {
        Extent extent{{}, grid_.background(), grid_.background()};
        auto* entry = &made_.at<RootEntry>(kRootStart) + sizeof(nano::Root<Value>) / sizeof(RootEntry);
        size_t child = 0;
        for (auto slot = root().cbeginChildAll(); slot; ++slot, ++entry) {
            const openvdb::Coord origin = slot.getCoord();
            for (size_t axis = 0; axis < 3; ++axis)
                entry->key = entry->key << 21 | static_cast<std::uint32_t>(origin[axis]) >> Upper::TOTAL;
            if (slot.probeChild(entry->value) != nullptr) {
                entry->child = uppers_.placeOf(child) - kRootStart;
                extent.add(uppers_.extents[child++]);
            } else if (root().isValueOn(origin)) {
                entry->active = 1;
                ++activeRootTiles_;
                extent.addCube(origin, Upper::DIM, entry->value);
            }
        }
        auto& record = made_.at<nano::Root<Value>>(kRootStart);
        record.box = extent.indexBox();
        record.entries = root().getTableSize();
        record.background = grid_.background();
        record.statistics = {extent.least, extent.greatest, 0, 0};
        return extent;
    }

    nano::WorldBox worldBoxOf(const openvdb::CoordBBox& voxels) const {
        const openvdb::BBoxd box = voxels.empty() ? openvdb::BBoxd()
                                                  : grid_.transform().indexToWorld(openvdb::BBoxd(
                                                        voxels.min().asVec3d(), voxels.max().asVec3d() + 1));
        return {box.min().x(), box.min().y(), box.min().z(), box.max().x(), box.max().y(), box.max().z()};
    }

    void putHeaders(const Extent& extent, size_t gridsLeft) {
        auto& tree = made_.at<nano::TreeHeader>(kTreeStart);
        tree = {{leaves_.start - kTreeStart, lowers_.start - kTreeStart, uppers_.start - kTreeStart,
                 kRootStart - kTreeStart},
                {leaves_.count(), lowers_.count(), uppers_.count()},
                {lowers_.activeTiles, uppers_.activeTiles, activeRootTiles_},
                grid_.activeVoxelCount()};

        const openvdb::Mat4d indexToWorld = grid_.transform().baseMap()->getAffineMap()->getMat4();
        const openvdb::Vec3d size = grid_.voxelSize();
        auto& head = made_.at<nano::GridHeader>(0);
        head.magic = nano::kMagic;
        head.version = nano::kVersion;
        head.flags = nano::kBreadthFirst | nano::kHasRanges | (extent.box.empty() ? 0U : nano::kHasBoxes);
        // Each grid is the first of those that are left. Warp goes on to the next while that count exceeds
        // one, and NanoVDB 32.4, which reads each into a buffer of its own, would search beyond that for a
        // grid numbered 0.
        head.count = static_cast<std::uint32_t>(gridsLeft);
        head.bytes = made_.bytes().size();
        made_.name.copy(head.name.data(), head.name.size() - 1);
        head.floatMap = nanoMapOf<float>(indexToWorld);
        head.map = nanoMapOf<double>(indexToWorld);
        head.worldBox = worldBoxOf(extent.box);
        head.voxelSize = {size.x(), size.y(), size.z()};
        if (grid_.hasUniformVoxels()) head.voxelSize.fill(size.x());
        head.valueCode = std::is_same_v<Value, float> ? nano::kFloat : nano::kVector;
        // The classes have the same numbers in both libraries.
        const bool misnamed =
            head.valueCode == nano::kVector && grid_.getGridClass() == openvdb::GRID_LEVEL_SET;
        head.gridClass = misnamed ? openvdb::GRID_UNKNOWN : grid_.getGridClass();
        // A partial checksum covers what follows it up to the nodes, and has all ones for those.
        constexpr size_t kChecked = offsetof(nano::GridHeader, version);
        head.checksum =
            0xFFFF'FFFF'0000'0000 | crcOf(made_.bytes().substr(kChecked, uppers_.start - kChecked));

        made_.summary = {head.bytes,
                         head.bytes,
                         nanoHashOf(made_.name),
                         tree.activeVoxels,
                         head.valueCode,
                         head.gridClass,
                         head.worldBox,
                         extent.indexBox(),
                         head.voxelSize,
                         static_cast<std::uint32_t>(made_.name.size() + 1),
                         {leaves_.count(), lowers_.count(), uppers_.count(), 1},
                         tree.activeTiles,
                         0,
                         nano::kVersion};
    }

    const GridType& grid_;
    NanoGridBytes made_;
    Level<Upper> uppers_;
    Level<Lower> lowers_;
    Level<Leaf, nano::Leaf<Value>> leaves_;
    std::uint32_t activeRootTiles_ = 0;
};

NanoGridBytes convertToNano(const OutputFile& file, const openvdb::GridBase::ConstPtr& grid, size_t gridsLeft,
                            const Context& context) {
    const auto refusal = [&](std::string_view cause) {
        return BadInput(fmt::format("{}: grid '{}' cannot be written as NanoVDB: {}", file.path().string(),
                                    grid->getName(), cause));
    };
    const GridContent content = contentOf(*grid);
    if (content == GridContent::Points || content == GridContent::Other)
        throw refusal("it holds points, not numbers or vectors");
    if (!grid->transform().isLinear()) throw refusal("it has a frustum transform");
    const bool vectors = content == GridContent::Vectors;
    const bool converted = !grid->isType<openvdb::FloatGrid>() && !grid->isType<openvdb::Vec3SGrid>();
    context.requireMemory(kLeafBytes * grid->baseTree().leafCount() * (vectors ? 3 : 1) * (converted ? 2 : 1),
                          "writing " + file.path().string());
    if (converted)
        context.note(
            fmt::format("grid '{}' is written as floats, not as {}", grid->getName(), grid->valueType()));
    if (vectors && grid->getVectorType() != openvdb::VEC_INVARIANT)
        context.note(fmt::format("NanoVDB does not keep the vector type of grid '{}'", grid->getName()));
    if (grid->getName().size() >= sizeof(nano::GridHeader::name))
        context.note("NanoVDB keeps a name of over 255 bytes only in the file's header");
    try {
        return vectors ? NanoGridBuilder(*asVectors(grid)).build(gridsLeft)
                       : NanoGridBuilder(*asFloats(grid)).build(gridsLeft);
    } catch (const openvdb::ArithmeticError&) {
        throw refusal("its voxels are too small");
    } catch (const openvdb::Exception& error) {
        throw refusal(error.what());
    }
}

}  // namespace

void writeNanoVdb(OutputFile& file, const GridSet& grids, const Context& context) {
    Stage stage(context, "write");
    if (grids.size() == 0)
        throw EmptyResult(fmt::format("{}: there is no grid to write", file.path().string()));
    if (grids.size() > std::numeric_limits<std::uint16_t>::max())
        throw TooLarge(fmt::format("{}: NanoVDB holds 65535 grids at most", file.path().string()));
    std::vector<NanoGridBytes> all;
    std::string head = bytesOf(nano::FileHeader{.grids = static_cast<std::uint16_t>(grids.size())});
    for (const openvdb::GridBase::ConstPtr& grid : grids.storage().grids) {
        const NanoGridBytes& made =
            all.emplace_back(convertToNano(file, grid, grids.size() - all.size(), context));
        head += bytesOf(made.summary) + made.name + '\0';
        stage.advance(1 / static_cast<double>(grids.size()));
    }
    file.write(head);
    for (const NanoGridBytes& made : all) file.write(made.bytes());
}

}  // namespace vdbtools
