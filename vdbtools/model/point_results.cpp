#include "vdbtools/model/point_results.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

/// ParaView writes a tensor S as the columns S:0, S:1 and so on.
Attributes withComponentsJoined(const Attributes& columns) {
    Attributes all;
    for (size_t first = 0, last = 0; first < columns.size(); first = last) {
        const std::string stem = columns[first].name.substr(0, columns[first].name.rfind(':'));
        while (last < columns.size() && columns[last].name == fmt::format("{}:{}", stem, last - first))
            ++last;
        if (last == first) {
            all.push_back(columns[last++]);
            continue;
        }
        Attribute& joined =
            all.emplace_back(stem, NumberType::Double, static_cast<int>(last - first), columns[first].rows());
        for (size_t row = 0; row < joined.rows(); ++row) {
            for (int k = 0; k < joined.width(); ++k) joined.setNumber(row, k, columns[first + k].number(row));
        }
    }
    return all;
}

bool isLabelOfResults(const Attribute& one) {
    return one.isWhole() &&
           matchesPattern("*id,*ids,*node*,*label,*number,*index,element*,step,frame", lowerCase(one.name));
}

Attribute resultToUse(const Model& results, const std::string& name, const Context& context) {
    Attributes all = results.ownAttributes();
    if (results.points) std::ranges::move(normalsAndRadiiOf(*results.points), std::back_inserter(all));
    if (const Attribute* named = findAttribute(all, name)) return *named;
    if (results.points) all = withComponentsJoined(all);
    if (const Attribute* named = findAttribute(all, name)) return *named;
    const std::vector<std::string> names = namesOf(all);
    if (all.empty()) throw BadInput("it has places, but no values at them");
    if (!name.empty())
        throw BadInput(fmt::format("it has no values named '{}', only {}{}", excerpt(name),
                                   fmt::join(names, ", "), suggestion(name, names)));
    for (const char* pattern : {"*", "*mises*"}) {
        Attributes likely;
        std::ranges::copy_if(all, std::back_inserter(likely), [&](const Attribute& one) {
            return all.size() == 1 ||
                   (!isLabelOfResults(one) && matchesPattern(pattern, lowerCase(one.name)));
        });
        if (likely.size() != 1) continue;
        if (all.size() > 1)
            context.note(fmt::format("{}: took its values '{}'", results.name, likely[0].name));
        return likely[0];
    }
    throw BadInput(
        fmt::format("it has several values: {}; name one with --grade-grid", fmt::join(names, ", ")));
}

double magnitudeOfResult(const Attribute& values, size_t row) {
    Eigen::VectorXd own(values.width());
    for (int k = 0; k < values.width(); ++k) own[k] = values.number(row, k);
    if (own.size() != 6 && own.size() != 9) return own.size() == 1 ? own[0] : own.norm();
    const Vec3 normal = own.size() == 6 ? Vec3(own.head<3>()) : Vec3(own[0], own[4], own[8]);
    const Vec3 shear = own.size() == 6 ? Vec3(own.tail<3>()) : Vec3(own[1], own[5], own[2]);
    return std::sqrt(1.5 * (normal.array() - normal.mean()).square().sum() + 3 * shear.squaredNorm());
}

/// Shepard's mean of the nearest few, with Franke and Little's weights, which fall to zero at the last.
float interpolatedResult(const TriangleTree& points, std::span<const float> values, const Vec3& place) {
    constexpr size_t kNeighbours = 12;
    std::vector<std::pair<double, std::uint32_t>> near;
    near.reserve(kNeighbours + 1);
    points.forNear(place, HUGE_VAL, [&](const TriangleTree::Nearest& one) {
        const std::pair entry(one.distance, one.triangle);
        near.insert(std::ranges::upper_bound(near, entry), entry);
        if (near.size() > kNeighbours) near.pop_back();
        return near.size() < kNeighbours ? HUGE_VAL : near.back().first;
    });
    if (near[0].first == 0) return values[near[0].second];
    double sum = 0;
    double total = 0;
    for (const auto& [distance, point] : near) {
        const double weight = std::pow(1.01 * near.back().first / distance - 1, 2);
        sum += weight * values[point];
        total += weight;
    }
    return static_cast<float>(sum / total);
}

void checkCover(const Bounds& points, const Bounds& part, const std::string& name, const Context& context) {
    const auto span = [](const Bounds& box) {
        return fmt::format("from {:.4g} to {:.4g}", fmt::join(box.min(), ","), fmt::join(box.max(), ","));
    };
    const std::string message =
        fmt::format("its points lie {}, and the part {}; are the two in the same place and units?",
                    span(points), span(part));
    const Bounds shared = part.intersection(grown(points, part.sizes().maxCoeff() / 1000));
    const double covered = shared.isEmpty() ? 0 : shared.sizes().maxCoeff() / part.sizes().maxCoeff();
    if (covered < 0.02) throw BadInput(message);
    if (covered < 0.5 || points.sizes().maxCoeff() > 5 * part.sizes().maxCoeff())
        context.warn(name + ": " + message);
}

}  // namespace

GridSet gridOfResults(const Model& results, const std::string& name, const Bounds& box, double step,
                      const Context& context) {
    constexpr double kMostVoxels = 1e6;
    const Attribute given = resultToUse(results, name, context);
    std::vector<Vec3> places;
    std::vector<float> numbers;
    for (size_t i = 0; i < given.rows(); ++i) {
        const auto number = static_cast<float>(magnitudeOfResult(given, i));
        if (!std::isfinite(number)) continue;
        numbers.push_back(number);
        places.push_back(results.points    ? results.points->positions[i]
                         : given.onCorners ? results.mesh->centre(results.mesh->triangles[i / 3])
                                           : results.mesh->vertices[i]);
    }
    if (numbers.empty())
        throw BadInput(fmt::format("none of its values '{}' is a finite number", given.name));
    if (numbers.size() < given.rows())
        context.warn(fmt::format("{}: left out {} with no finite value", results.name,
                                 counted(given.rows() - numbers.size(), "point")));
    checkCover(boundsOf(places), box, results.name, context);

    step = std::max(step, box.sizes().maxCoeff() / 1e4);
    while (((box.sizes() / step).array() + 4).prod() > kMostVoxels) step *= 1.1;
    const Coord size = (box.sizes() / step).cast<int>().array() + 4;
    const Eigen::Affine3d indexToWorld =
        Eigen::Translation3d(box.min().array() - step) * Eigen::Scaling(step);
    const TriangleTree tree(withPoints({}, places), context);
    std::vector<float> sampled(size.prod());
    Stage stage(context, "results");
    stage.forChunks(sampled.size(), 1024, 1, [&](Range chunk) {
        for (const size_t voxel : chunk) {
            const auto i = static_cast<int>(voxel);
            const Coord index(i % size.x(), i / size.x() % size.y(), i / size.x() / size.y());
            sampled[voxel] = interpolatedResult(tree, numbers, indexToWorld * index.cast<double>());
        }
    });
    return denseToFog(size, indexToWorld, sampled, context);
}

}  // namespace vdbtools
