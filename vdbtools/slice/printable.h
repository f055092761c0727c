#pragma once

#include "vdbtools/slice/slice.h"

namespace vdbtools {

/// Red, green, blue and alpha.
using Colour = std::array<std::uint8_t, 4>;

struct Material {
    std::string name;
    Colour colour;
};

/// Solids as prints take them.
struct Printable {
    std::vector<BodyPtr> bodies;
    std::vector<Material> materials{};
    std::function<float(const Vec3&)> mixture{};
    std::optional<double> voxelSize{};  ///< If they are grids.
    /// A JSON object of what is known of them. Some of that is known only once they have been drawn.
    std::function<std::string()> findings{};
    /// Instead of drawing them, for a single output.
    std::function<SliceReport(LayerSink&)> drawnElsewhere{};

    Bounds bounds() const {
        Bounds all;
        for (const BodyPtr& body : bodies) all.extend(body->bounds());
        return all;
    }
};

}  // namespace vdbtools
