#pragma once

#include "vdbtools/core/lazy.h"
#include "vdbtools/slice/slice.h"
#include "vdbtools/solid/drains.h"

namespace vdbtools {

/// Red, green, blue and alpha.
using Colour = std::array<std::uint8_t, 4>;

struct Material {
    std::string name;
    Colour colour;
};

/// The holes of a hollow solid, which are not drilled until it is known which way up it is printed.
struct Drilling {
    double radius;
    bool vents;  ///< Whether suction cups get holes too.
    std::function<std::vector<Drain>(const DrainPose&, const Context&)> drains;
    Lazy<Grid> undrilled;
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
    std::optional<Paint> paint{};
    std::optional<Drilling> drilling{};  ///< preparePlate() does it.

    Bounds bounds() const {
        Bounds all;
        for (const BodyPtr& body : bodies) all.extend(body->bounds());
        return all;
    }
};

}  // namespace vdbtools
