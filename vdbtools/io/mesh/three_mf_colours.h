#pragma once

// The colours of 3MF's core and of its materials extension.

#include <map>

#include "vdbtools/io/mesh/materials.h"
#include "vdbtools/io/xml.h"

namespace vdbtools::detail {

/// All colours and places in textures that a file's resources list. Entry 0 is no colour.
class ThreeMfPalette {
public:
    /// By a resource's id, its entries.
    using Groups = std::map<std::string_view, Range>;

    /// Adds those of one model part. `unpack` gives the bytes of the part at an address.
    Groups add(pugi::xml_node resources, const InputFile& file,
               const std::function<std::string(std::string_view)>& unpack);

    /// At a triangle's corners. What it does not say, its object may.
    static Triangle entriesOf(pugi::xml_node triangle, pugi::xml_node object, const Groups& groups);

    /// `entries` are those of the first triangles, and the rest have no colour.
    void paint(Geometry& geometry, std::vector<Triangle> entries);

private:
    struct Entry {
        Vec3f colour = Vec3f::Constant(kNoColour);
        Eigen::Vector2f place = Eigen::Vector2f::Zero();
        std::uint32_t texture = std::numeric_limits<std::uint32_t>::max();
    };

    std::vector<Entry> entries_{1};
    std::vector<Texture> textures_;
};

}  // namespace vdbtools::detail
