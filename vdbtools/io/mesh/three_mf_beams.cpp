#include "vdbtools/io/mesh/three_mf_beams.h"

#include <fmt/format.h>

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools::detail {
namespace {

/// -1 if it is no number.
double attributeNumber(pugi::xml_node element, std::string_view name, double otherwise) {
    const pugi::xml_attribute given = attributeNamed(element, name);
    return given.empty() ? otherwise : parseNumber(trim(given.value())).value_or(-1);
}

/// Turns outlines round an axis, into closed meshes with the true area in each section.
class Lathe {
public:
    Lathe(int sides, const Eigen::Affine3d& transform, Mesh& mesh)
        : sides_(sides), transform_(transform), mesh_(mesh) {}

    void addBall(const Vec3& centre, double radius) {
        add({centre, centre}, Vec3::UnitZ(), {radius, radius}, {true, true});
    }

    /// A frustum, whose ends are flat or half balls.
    void add(const std::array<Vec3, 2>& ends, const Vec3& axis, const Eigen::Vector2d& radii,
             std::array<bool, 2> domed) {
        const double step = 2 * std::numbers::pi / sides_;
        std::vector<std::pair<Vec3, double>> rings;
        for (int end = 0; end < 2; ++end) {
            const int count = domed[end] ? sides_ / 4 : 1;
            for (int i = 0; i < count; ++i) {
                const double angle = end == 0 ? (i + 1 - count) * step : i * step;
                if (end == 0 || i > 0 || ends[0] != ends[1])
                    rings.emplace_back(ends[end] + radii[end] * std::sin(angle) * axis,
                                       radii[end] * std::cos(angle));
            }
        }
        Mesh part;
        const Vec3 across = std::sqrt(step / std::sin(step)) * axis.unitOrthogonal();
        for (const auto& [centre, radius] : rings) {
            for (int k = 0; k < sides_; ++k)
                part.vertices.push_back(transform_ *
                                        (centre + radius * (std::cos(k * step) * across +
                                                            std::sin(k * step) * axis.cross(across))));
        }
        const auto poles = static_cast<std::uint32_t>(part.vertices.size());
        for (int end = 0; end < 2; ++end)
            part.vertices.push_back(transform_ *
                                    (ends[end] + (domed[end] ? 2 * end - 1 : 0) * radii[end] * axis));
        for (std::uint32_t a = 0; a < poles; ++a) {
            const std::uint32_t b = a - a % sides_ + (a + 1) % sides_;
            if (std::cmp_less(a, sides_)) part.triangles.emplace_back(poles, b, a);
            const bool last = a + sides_ >= poles;
            part.triangles.emplace_back(a, b, last ? poles + 1 : b + sides_);
            if (!last) part.triangles.emplace_back(a, b + sides_, a + sides_);
        }
        if (transform_.linear().determinant() < 0) turnInsideOut(part);
        append(mesh_, part);
    }

private:
    int sides_;
    const Eigen::Affine3d& transform_;
    Mesh& mesh_;
};

}  // namespace

BeamLattice::Cap BeamLattice::capOf(pugi::xml_attribute given, Cap usual) {
    const std::string_view name = given.value();
    if (name.empty()) return usual;
    if (name != "sphere" && name != "hemisphere" && name != "butt")
        throw BadInput(fmt::format("has the unknown cap '{}'", excerpt(name)));
    return name == "sphere" ? Cap::Sphere : name == "butt" ? Cap::Butt : Cap::Hemisphere;
}

BeamLattice::BeamLattice(pugi::xml_node lattice, std::span<const Vec3> vertices, double unit) {
    const std::vector<pugi::xml_node> listed = childrenNamed(childNamed(lattice, "beams"), "beam");
    if (listed.empty()) return;
    for (const char* name : {"clippingmode", "clipping"}) {
        if (std::string_view(attributeNamed(lattice, name).as_string("none")) != "none")
            throw BadInput("is a clipped beam lattice, which is not read; export it as a mesh");
    }
    const double usual = attributeNumber(lattice, "radius", -1);
    const Cap usualCap = capOf(lattice.attribute("cap"), Cap::Sphere);
    beams_.resize(listed.size());
    forEach(listed.size(), kLightGrain, [&](size_t i) {
        const Eigen::Vector2d ends(attributeNumber(listed[i], "v1", -1),
                                   attributeNumber(listed[i], "v2", -1));
        const double first = attributeNumber(listed[i], "r1", usual);
        const Eigen::Vector2f radii =
            (unit * Eigen::Vector2d(first, attributeNumber(listed[i], "r2", first))).cast<float>();
        if (!isIndex(ends[0], vertices.size()) || !isIndex(ends[1], vertices.size()) || !radii.allFinite() ||
            radii.minCoeff() < 0)
            throw BadInput(fmt::format("has a beam lattice, of which beam {} lacks a vertex or a radius", i));
        beams_[i] = {
            ends.cast<std::uint32_t>(),
            radii,
            {capOf(listed[i].attribute("cap1"), usualCap), capOf(listed[i].attribute("cap2"), usualCap)}};
    });
    const double shortest = unit * attributeNumber(lattice, "minlength", 0);
    tooShort_ = std::erase_if(beams_, [&](const Beam& beam) {
        return (vertices[beam.ends[0]] - vertices[beam.ends[1]]).norm() < shortest;
    });
    readBalls(lattice, vertices.size(), unit);
}

void BeamLattice::readBalls(pugi::xml_node lattice, size_t vertices, double unit) {
    const std::string_view mode = attributeNamed(lattice, "ballmode").as_string("none");
    if (mode == "none") return;
    const double usual = attributeNumber(lattice, "ballradius", -1);
    for (size_t i = 0; mode == "all" && i < 2 * beams_.size(); ++i)
        balls_[beams_[i / 2].ends.data()[i % 2]] = unit * usual;
    for (const pugi::xml_node ball : childrenNamed(childNamed(lattice, "balls"), "ball")) {
        const double vertex = attributeNumber(ball, "vindex", -1);
        if (!isIndex(vertex, vertices)) throw BadInput("has a ball with no vertex");
        balls_[static_cast<std::uint32_t>(vertex)] = unit * attributeNumber(ball, "r", usual);
    }
    if (std::ranges::any_of(
            balls_, [](const auto& ball) { return !(ball.second > 0 && std::isfinite(ball.second)); }))
        throw BadInput("has a ball with no radius");
}

void BeamLattice::place(std::span<const Vec3> vertices, const Eigen::Affine3d& transform, std::uint32_t first,
                        const InputFile& file, Beams& beams, Mesh& solids) const {
    const double scale = std::cbrt(std::abs(transform.linear().determinant()));
    const bool even = (transform.linear() / scale).isUnitary(1e-3);
    const auto staysBeam = [&](const Beam& beam) {
        const auto isRound = [&](Cap cap) {
            return cap == Cap::Sphere || (cap == Cap::Hemisphere && beam.radii[0] == beam.radii[1]);
        };
        return even && std::ranges::all_of(beam.caps, isRound);
    };
    constexpr double kUsualTriangles = 2e6;
    const auto turned = static_cast<double>(size() - std::ranges::count_if(beams_, staysBeam));
    const int sides =
        4 * static_cast<int>(std::clamp(std::sqrt(kUsualTriangles / (turned + 1)) / 4, 3.0, 12.0));
    if (turned > 0)
        file.requireRoom(static_cast<double>(solids.triangles.size()) + turned * sides * sides,
                         sizeof(Vec3) + sizeof(Triangle));
    Lathe lathe(sides, transform, solids);
    for (const Beam& beam : beams_) {
        if (staysBeam(beam)) {
            beams.struts.emplace_back(beam.ends.array() + first);
            beams.radii.emplace_back(static_cast<float>(scale) * beam.radii);
            continue;
        }
        const std::array ends{vertices[beam.ends[0]], vertices[beam.ends[1]]};
        if (ends[0] == ends[1]) continue;
        lathe.add(ends, (ends[1] - ends[0]).normalized(), beam.radii.cast<double>(),
                  {beam.caps[0] != Cap::Butt, beam.caps[1] != Cap::Butt});
        // At the wider end, the other half of a sphere stands out of the frustum.
        for (int end = 0; end < 2; ++end) {
            if (beam.caps[end] == Cap::Sphere && beam.radii[end] > beam.radii[1 - end])
                lathe.addBall(ends[end], beam.radii[end]);
        }
    }
    for (const auto& [vertex, radius] : balls_) lathe.addBall(vertices[vertex], radius);
}

}  // namespace vdbtools::detail
