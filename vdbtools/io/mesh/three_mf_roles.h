#pragma once

// What a slicer's project says that the pieces of its 3MF objects are.

#include <map>

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"
#include "vdbtools/io/xml.h"

namespace vdbtools::detail {

enum class SlicerRole { Part, Negative, Helper };

class SlicerRoles {
public:
    static constexpr std::string_view kPrusaPart = "Metadata/Slic3r_PE_model.config";
    static constexpr std::string_view kBambuPart = "Metadata/model_settings.config";

    /// PrusaSlicer puts modifiers and negative volumes into an object's mesh, as ranges of its triangles.
    void readPrusa(pugi::xml_node config);

    /// Bambu Studio and OrcaSlicer make them components instead.
    void readBambu(pugi::xml_node config);

    SlicerRole ofComponent(std::string_view object, std::string_view component) const;

    /// How many ranges of an object's triangles have that role. Those of plain parts are not listed.
    size_t countVolumes(std::string_view object, SlicerRole role) const;

    /// Of a list with an item for each of an object's triangles, those that have that role.
    std::vector<Triangle> withRole(std::string_view object, const std::vector<Triangle>& items,
                                   SlicerRole role) const;

private:
    struct Volume {
        Range triangles;
        SlicerRole role;
    };

    std::vector<Volume> volumesOf(std::string_view object) const;

    std::map<std::string, std::vector<Volume>, std::less<>> volumes_;
    std::map<std::pair<std::string, std::string>, SlicerRole> components_;
};

}  // namespace vdbtools::detail
