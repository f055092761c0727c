#include "vdbtools/volume/bookkeeping.h"

#include <fmt/format.h>
#include <openvdb/tools/SignedFloodFill.h>

#include <charconv>

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/error.h"
#include "vdbtools/volume/vdb_voxels.h"

namespace vdbtools::detail {
namespace {

template <class Number>
bool insertIfPlain(openvdb::MetaMap& metadata, const std::string& key, const std::string& text) {
    Number number = 0;
    std::from_chars(text.data(), text.data() + text.size(), number);
    const bool plain = fmt::format("{}", number) == text && std::isfinite(number);
    if (plain) metadata.insertMeta(key, openvdb::TypedMetadata<Number>(number));
    return plain;
}

void setEntry(openvdb::MetaMap& metadata, const std::string& key, const std::string& text) {
    metadata.removeMeta(key);
    if (text.empty() || insertIfPlain<std::int32_t>(metadata, key, text) ||
        insertIfPlain<std::int64_t>(metadata, key, text) || insertIfPlain<double>(metadata, key, text))
        return;
    metadata.insertMeta(key, openvdb::StringMetadata(text));
}

}  // namespace

GridSet withEntry(const GridSet& grids, const std::string& key, const std::string& text, bool ofFile) {
    if (key.empty()) throw InvalidArgument("an entry of metadata needs a key");
    openvdb::MetaMap metadata = grids.storage().metadata;
    openvdb::GridCPtrVec all = grids.storage().grids;
    if (ofFile) {
        setEntry(metadata, key, text);
        return setOf(std::move(all), metadata);
    }
    if (matchesPattern(
            "name,class,vector_type,is_saved_as_half_float,is_local_space,file_bbox_*,file_compression,"
            "file_mem_bytes,file_voxel_count,file_delayed_load",
            key))
        throw InvalidArgument(
            fmt::format("the metadata '{}' describes the grid itself, and cannot be set as an entry", key));
    const openvdb::GridBase::Ptr copy = shallowCopy(*all.at(0));
    setEntry(*copy, key, text);
    all[0] = copy;
    return setOf(std::move(all), metadata);
}

bool hasLocalVectors(const Voxels& voxels) {
    return !voxels.alone().storage().grids[0]->isInWorldSpace();
}

Voxels withInteriorFlooded(const Voxels& levelSet) {
    const openvdb::GridBase::Ptr copy = levelSet.alone().storage().grids[0]->deepCopyGrid();
    copy->apply<openvdb::RealGridTypes>([](auto& typed) { openvdb::tools::signedFloodFill(typed.tree()); });
    return Voxels::of(setOf({copy})).value();
}

}  // namespace vdbtools::detail
