#pragma once

#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

/// A solid's separate pieces of material, as its mesh has them.
class Segmentation {
public:
    /// @throws EmptyResult
    explicit Segmentation(const Grid& solid, const Context& context = {});

    struct Part {
        double volume = 0;           ///< Of its material.
        std::vector<size_t> shells;  ///< Its skin, and then its voids.
    };

    /// The largest is first.
    const std::vector<Part>& parts() const { return parts_; }

    Mesh surface(std::span<const size_t> parts, bool fillVoids) const;

    /// The solid of some of the parts. They keep their values.
    Grid keep(std::span<const size_t> parts, bool fillVoids, const Context& context = {}) const;

private:
    /// For each shell, the skin of the part that it belongs to.
    std::vector<size_t> findSkins(const Context& context) const;

    Grid solid_;
    Mesh mesh_;
    Shells shells_;
    std::vector<Indices> trianglesOfShell_;
    std::vector<Part> parts_;
};

}  // namespace vdbtools
