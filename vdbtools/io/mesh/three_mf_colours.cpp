#include "vdbtools/io/mesh/three_mf_colours.h"

#include <charconv>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools::detail {
namespace {

/// Of "#RRGGBB", with or without two more digits for opacity.
Vec3f colourOfHex(std::string_view text) {
    unsigned rgb = 0;
    if (text.size() < 7 || std::from_chars(&text[1], &text[1] + 6, rgb, 16).ptr != &text[1] + 6)
        return Vec3f::Constant(kNoColour);
    return Eigen::Vector3<unsigned>(rgb >> 16, rgb >> 8 & 255, rgb & 255).cast<float>() / 255;
}

}  // namespace

ThreeMfPalette::Groups ThreeMfPalette::add(pugi::xml_node resources, const InputFile& file,
                                           const std::function<std::string(std::string_view)>& unpack) {
    Groups groups;
    std::map<std::string_view, std::uint32_t> textures;
    for (const pugi::xml_node resource : resources) {
        const std::string_view kind = localName(resource.name());
        const std::string_view id = trim(resource.attribute("id").value());
        if (kind == "texture2d") {
            const char* address = resource.attribute("path").value();
            try {
                textures_.push_back(readTexture(InputFile(file.path().string() + ": " + excerpt(address),
                                                          unpack(address), file.context())));
                textures[id] = textures_.size() - 1;
            } catch (const BadInput& error) {
                file.context().warn(error.what() + std::string(", so those colours are left out"));
            }
        }
        if (kind == "multiproperties" || kind == "compositematerials")
            file.warn("its layered or mixed materials give no colours");
        if (kind != "basematerials" && kind != "colorgroup" && kind != "texture2dgroup") continue;
        const auto texture = textures.find(trim(resource.attribute("texid").value()));
        const size_t first = entries_.size();
        for (const pugi::xml_node item : resource) {
            if (item.type() != pugi::node_element) continue;
            Entry& entry = entries_.emplace_back();
            entry.colour =
                colourOfHex(trim(item.attribute(kind == "colorgroup" ? "color" : "displaycolor").value()));
            entry.place = {item.attribute("u").as_float(), item.attribute("v").as_float()};
            if (texture != textures.end()) entry.texture = texture->second;
        }
        groups[id] = {first, entries_.size()};
    }
    return groups;
}

Triangle ThreeMfPalette::entriesOf(pugi::xml_node triangle, pugi::xml_node object, const Groups& groups) {
    const bool own = !triangle.attribute("p1").empty();
    const auto group = groups.find(
        trim((own && !triangle.attribute("pid").empty() ? triangle : object).attribute("pid").value()));
    Triangle entries = Triangle::Zero();
    if (group == groups.end()) return entries;
    const unsigned first = own ? triangle.attribute("p1").as_uint() : object.attribute("pindex").as_uint();
    for (int k = 0; k < 3; ++k) {
        const unsigned index = triangle.attribute(std::array{"p1", "p2", "p3"}[k]).as_uint(first);
        if (index < group->second.size()) entries[k] = group->second.first + index;
    }
    return entries;
}

void ThreeMfPalette::paint(Geometry& geometry, std::vector<Triangle> entries) {
    if (std::ranges::all_of(entries, [](const Triangle& t) { return t.isZero(); })) return;
    entries.resize(geometry.triangles.size(), Triangle::Zero());
    std::vector<Vec3f> colours(3 * entries.size());
    std::vector<Eigen::Vector2f> places(colours.size());
    Indices textureOf(entries.size());
    forEach(colours.size(), kLightGrain, [&](size_t i) {
        const Entry& entry = entries_[entries[i / 3].data()[i % 3]];
        colours[i] = entry.colour;
        places[i] = entry.place;
        if (i % 3 == 0) textureOf[i / 3] = entry.texture;
    });
    geometry.attributes.emplace_back(Attribute::of<float>("Cd", colours)).onCorners = true;
    if (textures_.empty()) return;
    geometry.attributes.emplace_back(Attribute::of<float>("uv", places)).onCorners = true;
    const std::vector<SurfaceMaterial> materials(textures_.size());
    paintWithMaterials(geometry, materials, textureOf, std::move(textures_));
}

}  // namespace vdbtools::detail
