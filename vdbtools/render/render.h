#pragma once

#include <optional>

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"
#include "vdbtools/core/image.h"
#include "vdbtools/render/ray_caster.h"

namespace vdbtools {

/// With z up the front is seen from -y, and with y up from +z.
enum class View { Auto, Iso, Front, Back, Left, Right, Top, Bottom };

/// Auto is z for the named views, and otherwise a guess from the shape.
enum class UpAxis { Auto, Y, Z };

struct RenderOptions {
    int size = 1024;                ///< Pixels along the longer side. The other follows the shape.
    View view = View::Auto;         ///< Auto is from above and to one side of the broadest face.
    std::optional<int> cutAxis{};   ///< 0 to 2: a plane across it takes away the side that faces the viewer.
    std::optional<double> cutAt{};  ///< Where that plane is; by default in the middle.
    /// For a sheet: a number at each of these points, to colour it by. A legend goes below the picture.
    std::function<std::vector<float>(std::span<const Vec3>)> values{};
    /// The colour in linear light within a triangle, by the weights of its corners. Many threads call it.
    std::function<Vec3f(size_t triangle, const Vec3f& weights)> colours{};
    UpAxis up = UpAxis::Auto;
};

/// A shaded, anti-aliased picture of a mesh. Where a closed one is cut, its material has a colour of its own.
/// @throws EmptyResult if the mesh has no extent.
Image render(const Mesh& mesh, const RenderOptions& options = {}, const Context& context = {});

/// The same by rays, with no mesh. It cannot be cut.
/// @throws EmptyResult; InvalidArgument
Image renderTraced(const RayCaster& solid, const RenderOptions& options = {}, const Context& context = {});

/// A small octahedron for each finite point, to draw them with.
Mesh markersOf(const Points& points);

namespace detail {

/// @throws InvalidArgument; TooLarge if there is no room for that many bytes.
void checkPictureSize(int size, double bytes, const Context& context);

/// That many times as large as usual.
Mesh markersOf(const Points& points, double scale);

/// The points that get one, in their order. A marker has eight triangles.
Indices markedPoints(const Points& points);

}  // namespace detail

}  // namespace vdbtools
