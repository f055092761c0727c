#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "vdbtools/core/error.h"
#include "vdbtools/midsurface/mending.h"
#include "vdbtools/midsurface/shell_elements.h"
#include "vdbtools/midsurface/slabs.h"

namespace vdbtools::medial::detail {
namespace {

struct ModelPiece {
    double area = 0;            ///< Of its shell.
    std::vector<Vec3> centres;  ///< Of its elements.
};

[[noreturn]] void refuseLoose(const ModelPiece& loose, const ModelPiece& main) {
    const TriangleTree::Nearest gap = std::ranges::min(treeOfPoints(main.centres).nearest(loose.centres), {},
                                                       &TriangleTree::Nearest::distance);
    throw Error(
        fmt::format("the model would fall apart near ({:.6g}), where the part holds together by an edge or "
                    "by too little material for an element; thicken it there, or model its pieces apart",
                    fmt::join(gap.point, ", ")));
}

}  // namespace

bool dropLoosePieces(Net& net, const ShellModel& model, const Part& part) {
    constexpr double kMostLoose = 0.3;  // Of the largest's area.
    const Indices pieceOf = vdbtools::detail::piecesOfShell(model);
    if (std::ranges::max(pieceOf) == 0) return false;
    const size_t triangles = model.mesh.triangles.size();
    const auto centreOf = [&](size_t i) -> Vec3 {
        if (i < triangles) return net.centreOf(net.cells[i].corners);
        return (model.solids.nodes[model.solids.hexahedra[i - triangles][0]] +
                model.solids.nodes[model.solids.hexahedra[i - triangles][6]]) /
               2;
    };
    std::map<std::uint32_t, ModelPiece> pieces;
    for (size_t i = 0; i < pieceOf.size(); ++i) {
        pieces[pieceOf[i]].area += i < triangles ? net.areaNormal(net.cells[i].corners).norm() : 0;
        pieces[pieceOf[i]].centres.push_back(centreOf(i));
    }
    const Slabs slabs(model, part);
    std::map<std::uint32_t, std::vector<std::uint32_t>> ofBodies;
    for (const auto& [first, piece] : pieces)
        ofBodies[first < triangles ? slabs.bodyOf(first)
                                   : part.bodyOf[part.tree.nearest({piece.centres.data(), 1})[0].triangle]]
            .push_back(first);
    std::set<std::uint32_t> loose;
    for (const auto& [body, own] : ofBodies) {
        const ModelPiece& main =
            pieces[std::ranges::max(own, {}, [&](std::uint32_t first) { return pieces[first].area; })];
        for (const std::uint32_t first : own) {
            const ModelPiece& piece = pieces[first];
            if (&piece == &main) continue;
            if (piece.area == 0 || piece.area > kMostLoose * main.area) refuseLoose(piece, main);
            loose.insert(first);
        }
    }
    for (std::uint32_t t = 0; t < triangles; ++t) {
        if (loose.contains(pieceOf[t])) net.remove(t);
    }
    net.compact();
    return !loose.empty();
}

}  // namespace vdbtools::medial::detail
