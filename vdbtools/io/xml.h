#pragma once

// pugixml knows no namespaces, so names are matched without their prefixes.

#include <pugixml.hpp>
#include <string_view>
#include <vector>

namespace vdbtools {

inline std::string_view localName(std::string_view name) {
    return name.substr(name.find(':') + 1);
}

/// The first such child, or a null node.
inline pugi::xml_node childNamed(pugi::xml_node parent, std::string_view name) {
    return parent.find_child([&](pugi::xml_node child) { return localName(child.name()) == name; });
}

inline pugi::xml_attribute attributeNamed(pugi::xml_node node, std::string_view name) {
    return node.find_attribute([&](pugi::xml_attribute one) { return localName(one.name()) == name; });
}

inline std::vector<pugi::xml_node> childrenNamed(pugi::xml_node parent, std::string_view name) {
    std::vector<pugi::xml_node> children;
    for (pugi::xml_node child = parent.first_child(); child; child = child.next_sibling()) {
        if (localName(child.name()) == name) children.push_back(child);
    }
    return children;
}

}  // namespace vdbtools
