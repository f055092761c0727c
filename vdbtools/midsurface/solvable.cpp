#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/midsurface/jacobians.h"
#include "vdbtools/midsurface/mending.h"

namespace vdbtools::medial::detail {
namespace {

using vdbtools::detail::ShellElement;

/// The solver takes any Jacobian above zero. This leaves room for other versions and other solvers.
constexpr double kLeastJacobian = 0.15;
constexpr double kDoubtfulAngle = 10;

void straighten(ShellModel& model, const ShellElement& element, double share) {
    for (int i = 0; i < element.sides; ++i) {
        const std::uint32_t a = element.corners[i];
        const std::uint32_t b = element.corners[(i + 1) % element.sides];
        const std::uint32_t middle = element.midNodes[i];
        model.midNodes[middle] +=
            share * ((model.mesh.vertices[a] + model.mesh.vertices[b]) / 2 - model.midNodes[middle]);
        model.midThickness[middle] =
            std::lerp(model.midThickness[middle], (model.thickness[a] + model.thickness[b]) / 2,
                      static_cast<float>(share));
    }
}

void thin(ShellModel& model, const ShellElement& element) {
    constexpr float kStep = 0.85F;
    float thickest = 0;
    for (int i = 0; i < element.sides; ++i)
        thickest = std::max(
            {thickest, model.thickness[element.corners[i]], model.midThickness[element.midNodes[i]]});
    const auto lower = [&](float& thickness) {
        thickness = std::min(thickness, kStep * (element.uniform ? element.thickness : thickest));
    };
    for (const std::uint32_t triangle : element.triangles) lower(model.elementThickness[triangle]);
    for (int i = 0; i < element.sides && !element.uniform; ++i) {
        lower(model.thickness[element.corners[i]]);
        lower(model.midThickness[element.midNodes[i]]);
    }
}

}  // namespace

Indices failingTriangles(const ShellModel& model) {
    const std::vector<ShellElement> elements = vdbtools::detail::shellElementsOf(model);
    const std::vector<double> jacobians = expandedJacobians(model, elements);
    Indices failing;
    for (size_t e = 0; e < elements.size(); ++e) {
        if (jacobians[e] < kLeastJacobian) failing.push_back(elements[e].triangles[0]);
    }
    return failing;
}

void makeSolvable(ShellModel& model, ShellRepairs& repairs) {
    constexpr int kStraighteningRounds = 3;
    constexpr int kMostRounds = 40;
    std::vector<bool> straightened(model.mesh.triangles.size());
    model.doubtful.assign(model.mesh.triangles.size(), false);
    for (int round = 0;; ++round) {
        const std::vector<ShellElement> elements = vdbtools::detail::shellElementsOf(model);
        const std::vector<double> jacobians = expandedJacobians(model, elements);
        const Indices failing =
            indicesWhere(elements.size(), [&](size_t e) { return !(jacobians[e] >= kLeastJacobian); });
        if (failing.empty()) {
            repairs.straightened = std::ranges::count(straightened, true);
            repairs.thinned = std::ranges::count(model.doubtful, true);
            for (const ShellElement& element : elements) {
                const bool doubtful = element.doubtful || leastAngleOf(model, element) < kDoubtfulAngle;
                for (const std::uint32_t triangle : element.triangles) model.doubtful[triangle] = doubtful;
            }
            return;
        }
        for (const ShellElement& element : pick(elements, failing)) {
            const std::uint32_t first = element.triangles[0];
            if (round == kMostRounds) {
                throw Error(
                    fmt::format("no shell element could be made at ({:.6g}) that a solver would take; try "
                                "another element size",
                                fmt::join(model.mesh.vertices[element.corners[0]], ", ")));
            }
            if (element.sides == 4) {
                for (const std::uint32_t triangle : element.triangles) model.mateOf[triangle] = triangle;
                continue;
            }
            straighten(model, element, 0.5);
            straightened[first] = true;
            if (round < kStraighteningRounds) continue;
            thin(model, element);
            model.doubtful[first] = true;
        }
    }
}

}  // namespace vdbtools::medial::detail
