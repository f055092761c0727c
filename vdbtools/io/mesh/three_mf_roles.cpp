#include "vdbtools/io/mesh/three_mf_roles.h"

namespace vdbtools::detail {

void SlicerRoles::readPrusa(pugi::xml_node config) {
    for (const pugi::xml_node object : config.children("object")) {
        for (const pugi::xml_node volume : object.children("volume")) {
            const std::string_view type =
                volume.find_child_by_attribute("key", "volume_type").attribute("value").value();
            if (type.empty() || type == "ModelPart") continue;
            volumes_[object.attribute("id").value()].push_back(
                {{volume.attribute("firstid").as_uint(), size_t{volume.attribute("lastid").as_uint()} + 1},
                 type == "NegativeVolume" ? SlicerRole::Negative : SlicerRole::Helper});
        }
    }
}

void SlicerRoles::readBambu(pugi::xml_node config) {
    for (const pugi::xml_node object : config.children("object")) {
        for (const pugi::xml_node piece : object.children("part")) {
            const std::string_view type = piece.attribute("subtype").as_string("normal_part");
            if (type == "normal_part") continue;
            components_[{object.attribute("id").value(), piece.attribute("id").value()}] =
                type == "negative_part" ? SlicerRole::Negative : SlicerRole::Helper;
        }
    }
}

SlicerRole SlicerRoles::ofComponent(std::string_view object, std::string_view component) const {
    const auto found = components_.find({std::string(object), std::string(component)});
    return found == components_.end() ? SlicerRole::Part : found->second;
}

size_t SlicerRoles::countVolumes(std::string_view object, SlicerRole role) const {
    return std::ranges::count(volumesOf(object), role, &Volume::role);
}

// Volumes may overlap, and may reach beyond the items.
std::vector<Triangle> SlicerRoles::withRole(std::string_view object, const std::vector<Triangle>& items,
                                            SlicerRole role) const {
    std::vector<Volume> volumes = volumesOf(object);
    std::ranges::sort(volumes, {}, [](const Volume& one) { return one.triangles.first; });
    volumes.push_back({{items.size(), items.size()}, SlicerRole::Part});
    std::vector<Triangle> kept;
    size_t next = 0;
    for (const Volume& volume : volumes) {
        for (; next < std::min(volume.triangles.last, items.size()); ++next) {
            if ((next < volume.triangles.first ? SlicerRole::Part : volume.role) == role)
                kept.push_back(items[next]);
        }
    }
    return kept;
}

std::vector<SlicerRoles::Volume> SlicerRoles::volumesOf(std::string_view object) const {
    const auto found = volumes_.find(object);
    return found == volumes_.end() ? std::vector<Volume>() : found->second;
}

}  // namespace vdbtools::detail
