#pragma once

// 3MF's extension for beam lattices.

#include <map>

#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/xml.h"

namespace vdbtools::detail {

/// The beams and the balls of one object, at its vertices.
class BeamLattice {
public:
    BeamLattice() = default;

    /// `unit` is the model's, in millimetres, which the vertices are in already.
    /// @throws BadInput, with only the cause.
    BeamLattice(pugi::xml_node lattice, std::span<const Vec3> vertices, double unit);

    size_t size() const { return beams_.size() + balls_.size(); }
    size_t tooShort() const { return tooShort_; }

    /// The object's vertices are the geometry's from `first` on. A beam that is the hull of two balls even
    /// after the transform stays a beam. Any other, and each ball, becomes a closed part of `solids`.
    void place(std::span<const Vec3> vertices, const Eigen::Affine3d& transform, std::uint32_t first,
               const InputFile& file, Beams& beams, Mesh& solids) const;

private:
    enum class Cap { Sphere, Hemisphere, Butt };

    struct Beam {
        Beams::Ends ends;
        Eigen::Vector2f radii;
        std::array<Cap, 2> caps;
    };

    static Cap capOf(pugi::xml_attribute given, Cap usual);
    void readBalls(pugi::xml_node lattice, size_t vertices, double unit);

    std::vector<Beam> beams_;
    std::map<std::uint32_t, double> balls_;  ///< By vertex, the radius.
    size_t tooShort_ = 0;
};

}  // namespace vdbtools::detail
