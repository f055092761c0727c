// Stands in for corefinement.cpp in a build without CGAL, where the sharp mesher does its work.
#include "vdbtools/csg/corefinement.h"

namespace vdbtools::detail {

std::optional<Mesh> corefined(const Mesh& /*a*/, const Mesh& /*b*/, BooleanOp /*op*/) {
    return std::nullopt;
}

}  // namespace vdbtools::detail
