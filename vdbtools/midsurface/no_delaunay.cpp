// Stands in for delaunay.cpp in a build without CGAL.
#include "vdbtools/core/error.h"
#include "vdbtools/midsurface/delaunay.h"

namespace vdbtools::medial {

std::vector<Tetrahedron> delaunay(std::span<const Vec3> /*points*/, const Context& /*context*/) {
    throw Error("mid-surfaces need CGAL, and this build has none; configure it with -DVDBTOOLS_CGAL=ON");
}

}  // namespace vdbtools::medial
