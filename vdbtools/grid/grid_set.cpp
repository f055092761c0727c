#include "vdbtools/grid/grid_set.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/vdb_set.h"

namespace vdbtools {
namespace {

using openvdb::GridBase;

std::string valueTypeOf(const GridBase& grid) {
    return contentOf(grid) == GridContent::Points ? "points" : grid.valueType();
}

std::string listOf(const GridSet& grids, const std::vector<size_t>& indices) {
    std::vector<std::string> names;
    names.reserve(indices.size());
    for (const size_t i : indices) {
        names.push_back(
            fmt::format("'{}' ({})", excerpt(uniqueName(grids, i)), valueTypeOf(*grids.storage().grids[i])));
    }
    return fmt::format("{}", fmt::join(names, ", "));
}

std::vector<size_t> allIndices(const GridSet& grids) {
    std::vector<size_t> indices(grids.size());
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
}

size_t requireGrid(const GridSet& grids, const std::string& name) {
    const size_t index = findGrid(grids, name);
    if (index < grids.size()) return index;
    if (grids.size() == 0) throw EmptyInput("it holds no grids");
    throw BadInput(fmt::format("it has no grid named '{}', only {}", name, listOf(grids, allIndices(grids))));
}

bool isStatistic(const std::string& key) {
    return key == GridBase::META_FILE_BBOX_MIN || key == GridBase::META_FILE_BBOX_MAX ||
           key == GridBase::META_FILE_COMPRESSION || key == GridBase::META_FILE_MEM_BYTES ||
           key == GridBase::META_FILE_VOXEL_COUNT || key == GridBase::META_FILE_DELAYED_LOAD;
}

/// Whether a key says how to take a grid's values, and so must not pass to another grid.
bool describesValues(const std::string& key) {
    return key == GridBase::META_GRID_CLASS || key == GridBase::META_SAVE_HALF_FLOAT ||
           key == GridBase::META_VECTOR_TYPE || key == GridBase::META_IS_LOCAL_SPACE || key == "value_type";
}

Metadata asText(const openvdb::MetaMap& metadata) {
    Metadata text;
    for (auto entry = metadata.beginMeta(); entry != metadata.endMeta(); ++entry) {
        if (entry->second && !isStatistic(entry->first)) text[entry->first] = entry->second->str();
    }
    return text;
}

GridInfo describeGrid(const GridBase& grid) {
    GridInfo info;
    info.name = grid.getName();
    info.content = contentOf(grid);
    info.valueType = valueTypeOf(grid);
    info.gridClass = GridBase::gridClassToString(grid.getGridClass());
    info.voxelSize = Vec3(grid.voxelSize().asPointer());
    info.activeVoxels = grid.activeVoxelCount();
    if (info.activeVoxels > 0) {
        const openvdb::BBoxd box = grid.transform().indexToWorld(detail::activeBoxOf(grid));
        info.bounds = {Vec3(box.min().asPointer()), Vec3(box.max().asPointer())};
    }
    info.range = activeRange(grid);
    info.metadata = asText(grid);
    info.metadata.erase(GridBase::META_GRID_NAME);
    info.metadata.erase(GridBase::META_GRID_CLASS);
    return info;
}

}  // namespace

GridSet setOf(openvdb::GridCPtrVec grids, const openvdb::MetaMap& metadata) {
    return GridSet(std::make_shared<GridSet::Storage>(GridSet::Storage{std::move(grids), metadata}));
}

GridContent contentOf(const GridBase& grid) {
    const std::string type = grid.valueType();
    if (type == "float" || type == "double" || type == "int32" || type == "int64")
        return GridContent::Scalars;
    if (type == "bool" || type == "mask") return GridContent::Mask;
    if (type == "vec3s" || type == "vec3d" || type == "vec3i") return GridContent::Vectors;
    return type == "ptdataidx32" ? GridContent::Points : GridContent::Other;
}

std::string uniqueName(const GridSet& grids, size_t index) {
    const openvdb::GridCPtrVec& all = grids.storage().grids;
    const std::string name = all[index]->getName();
    size_t earlier = 0;
    for (size_t i = 0; i < index; ++i) earlier += size_t{all[i]->getName() == name};
    return earlier == 0 ? name : fmt::format("{}[{}]", name, earlier);
}

size_t findGrid(const GridSet& grids, const std::string& name) {
    std::map<std::string, int> seen;
    size_t numbered = grids.size();
    for (size_t i = 0; i < grids.size(); ++i) {
        const std::string own = grids.storage().grids[i]->getName();
        if (own == name) return i;
        if (fmt::format("{}[{}]", own, seen[own]++) == name) numbered = i;
    }
    return numbered;
}

size_t chooseGrid(const GridSet& grids, const std::string& name, GridContent wanted, std::string_view purpose,
                  Prefer prefer, const Context& context) {
    if (grids.size() == 0) throw EmptyInput("it holds no grids");
    const std::vector<size_t> all = allIndices(grids);
    std::vector<size_t> left = name.empty() ? all : std::vector{requireGrid(grids, name)};
    const auto keep = [&](const std::function<bool(const GridBase&)>& test) {
        std::vector<size_t> kept = left;
        std::erase_if(kept, [&](size_t i) { return !test(*grids.storage().grids[i]); });
        if (!kept.empty()) left = kept;
        return !kept.empty();
    };
    const bool scalars = wanted == GridContent::Scalars;
    if (!keep([&](const GridBase& grid) {
            return contentOf(grid) == wanted || (scalars && contentOf(grid) == GridContent::Mask);
        })) {
        throw BadInput(fmt::format("{} needs a grid of {}, not {}", purpose,
                                   scalars ? "single numbers" : "vectors", listOf(grids, left)));
    }
    keep([&](const GridBase& grid) {
        const bool levelSet =
            grid.getGridClass() == openvdb::GRID_LEVEL_SET && contentOf(grid) == GridContent::Scalars;
        return levelSet == (prefer == Prefer::LevelSet);
    });
    if (left.size() > 1 && keep([](const GridBase& grid) { return grid.getName() == "surface"; }) &&
        left.size() == 1) {
        context.warn(
            fmt::format("used the grid 'surface' of {}; --grid chooses another", listOf(grids, all)));
    }
    if (left.size() > 1)
        throw BadInput(
            fmt::format("it has several grids: {}; choose one with --grid NAME", listOf(grids, all)));
    if (!name.empty() && grids.contains(name + "[1]"))
        context.warn(
            fmt::format("several grids are named '{0}'; used the first, and '{0}[1]' is the next", name));
    return left[0];
}

GridSet::GridSet() : storage_(std::make_shared<Storage>()) {}

size_t GridSet::size() const {
    return storage_->grids.size();
}

bool GridSet::contains(const std::string& name) const {
    return findGrid(*this, name) < size();
}

Metadata GridSet::metadata() const {
    return asText(storage_->metadata);
}

std::vector<GridInfo> GridSet::describe() const {
    std::vector<GridInfo> infos;
    infos.reserve(size());
    for (const GridBase::ConstPtr& grid : storage_->grids) infos.push_back(describeGrid(*grid));
    return infos;
}

GridSet GridSet::with(const std::string& name, const Grid& solid) const {
    const GridBase::Ptr named = shallowCopy(toVdb(solid));
    openvdb::GridCPtrVec grids = storage_->grids;
    const size_t index = findGrid(*this, name);
    if (index == size()) {
        named->setName(name);
        grids.push_back(named);
        return setOf(std::move(grids), storage_->metadata);
    }
    const GridBase& older = *grids[index];
    named->setName(older.getName());
    for (auto entry = older.beginMeta(); entry != older.endMeta(); ++entry) {
        const std::string& key = entry->first;
        if (entry->second && !(*named)[key] && !isStatistic(key) && !describesValues(key))
            named->insertMeta(key, *entry->second);
    }
    grids[index] = named;
    return setOf(std::move(grids), storage_->metadata);
}

GridSet GridSet::joined(const GridSet& other) const {
    openvdb::GridCPtrVec grids = storage_->grids;
    for (size_t i = 0; i < other.size(); ++i) {
        const size_t index = findGrid(*this, uniqueName(other, i));
        (index < size() ? grids[index] : grids.emplace_back()) = other.storage_->grids[i];
    }
    openvdb::MetaMap metadata = storage_->metadata;
    const openvdb::MetaMap& added = other.storage_->metadata;
    for (auto entry = added.beginMeta(); entry != added.endMeta(); ++entry) {
        // OpenVDB refuses to overwrite a value with one of another type.
        metadata.removeMeta(entry->first);
        if (entry->second) metadata.insertMeta(entry->first, *entry->second);
    }
    return setOf(std::move(grids), metadata);
}

GridSet GridSet::withMetadata(const std::string& key, const std::string& text) const {
    openvdb::MetaMap entry;
    entry.insertMeta(key, openvdb::StringMetadata(text));
    return joined(setOf({}, entry));
}

std::vector<std::string> GridSet::names() const {
    std::vector<std::string> all;
    for (size_t i = 0; i < size(); ++i) all.push_back(uniqueName(*this, i));
    return all;
}

GridSet GridSet::renamed(const std::string& name, const std::string& newName) const {
    openvdb::GridCPtrVec grids = storage_->grids;
    GridBase::ConstPtr& grid = grids[requireGrid(*this, name)];
    const GridBase::Ptr copy = shallowCopy(*grid);
    copy->setName(newName);
    grid = copy;
    return setOf(std::move(grids), storage_->metadata);
}

GridSet GridSet::without(const std::string& name) const {
    const size_t index = findGrid(*this, name);
    if (index == size()) return *this;
    openvdb::GridCPtrVec grids = storage_->grids;
    grids.erase(grids.begin() + static_cast<std::ptrdiff_t>(index));
    return setOf(std::move(grids), storage_->metadata);
}

GridSet GridSet::only(const std::string& name) const {
    return setOf({storage_->grids[requireGrid(*this, name)]}, storage_->metadata);
}

}  // namespace vdbtools
