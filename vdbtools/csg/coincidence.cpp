#include "vdbtools/csg/coincidence.h"

#include <deque>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

/// Evenly spread, and different for any two faces, so that one of two that face the same way hides the other.
double jitterOf(size_t face) {
    return 0.4 * std::fmod(0.6180339887498949 * static_cast<double>(face), 1.0);
}

/// One of several faces on the same surface. Going across that in a fixed direction, it falls if its solid
/// ends there, and rises if that begins.
struct Coincident {
    std::uint32_t face;
    bool falls;
};

/// Faces that are crossed at about the same place.
struct Layer {
    bool falls;
    int depth;  ///< The greatest.
    std::vector<std::uint32_t> faces;
};

using Layers = std::deque<Layer>;

std::vector<std::vector<Coincident>> findCoincident(const std::vector<Face>& faces, const Bounds& bounds,
                                                    double tolerance) {
    const std::array<Vec3, 4> probes{
        {{0.131, 0.243, 0.877}, {0.917, 0.109, 0.353}, {0.287, 0.941, 0.163}, {0.761, 0.823, 0.659}}};
    std::vector<Eigen::Array4d> prints(faces.size());
    Indices order = indicesWhere(faces.size(), [&](size_t i) { return !faces[i].hasCreases(); });
    forEach(order.size(), 1024, [&](size_t i) {
        const Face& face = faces[order[i]];
        for (int k = 0; k < 4; ++k)
            prints[order[i]][k] =
                face.sign * face.surface->sample(bounds.min() + bounds.sizes().maxCoeff() * probes[k]).value;
    });
    const auto keyOf = [&](std::uint32_t face) { return std::abs(prints[face][0]); };
    std::ranges::stable_sort(order, {}, keyOf);
    std::vector<std::vector<Coincident>> classes;
    std::vector<bool> taken(faces.size());
    for (auto first = order.begin(); first != order.end(); ++first) {
        if (taken[*first]) continue;
        std::vector<Coincident> members;
        for (auto other = first; other != order.end() && keyOf(*other) < keyOf(*first) + tolerance; ++other) {
            const bool same = (prints[*other] - prints[*first]).abs().maxCoeff() < tolerance;
            if (taken[*other] || !(same || (prints[*other] + prints[*first]).abs().maxCoeff() < tolerance))
                continue;
            taken[*other] = true;
            members.push_back({*other, same});
        }
        if (std::ranges::all_of(members, &Coincident::falls)) continue;
        std::ranges::sort(members, {}, &Coincident::face);
        classes.push_back(std::move(members));
    }
    return classes;
}

/// An intersection stays empty across the surface if its children fall before others rise, and a union stays
/// full if they rise before others fall.
class LayerOrder {
public:
    LayerOrder(const Terms& terms, std::span<const int> depths)
        : terms_(terms), depths_(depths), parents_(terms.size()), leaves_(depths.size()) {
        for (std::uint32_t i = 0; i < terms.size(); ++i) {
            if (terms[i].kind == Term::Leaf) leaves_[terms[i].face] = i;
            for (std::uint32_t child = i + 1; child < i + terms[i].size; child += terms[child].size)
                parents_[child] = i;
        }
    }

    Layers of(std::span<const Coincident> members) const {
        const Coincident& first = members.front();
        if (members.size() == 1) return {{first.falls, depths_[first.face], {first.face}}};
        std::uint32_t group = leaves_[first.face];
        while (!holds(group, members.back())) group = parents_[group];
        std::vector<Layers> children;
        while (!members.empty()) {
            std::uint32_t child = leaves_[members.front().face];
            while (parents_[child] != group) child = parents_[child];
            const auto count =
                std::ranges::partition_point(members, [&](auto& member) { return holds(child, member); }) -
                members.begin();
            children.push_back(of(members.first(count)));
            members = members.subspan(count);
        }
        return interleave(std::move(children), terms_[group].kind == Term::All);
    }

private:
    bool holds(std::uint32_t term, const Coincident& member) const {
        return leaves_[member.face] < term + terms_[term].size;
    }

    /// Where two children each wait for the other, the more often subtracted goes first.
    static Layers interleave(std::vector<Layers> children, bool fallsFirst) {
        const auto urgency = [&](const Layers& layers) {
            return layers[0].falls == fallsFirst ? std::numeric_limits<int>::max()
                   : layers.size() > 1           ? layers[0].depth
                                                 : -1;
        };
        Layers all;
        while (!children.empty()) {
            const int greatest = urgency(*std::ranges::max_element(children, {}, urgency));
            for (Layers& child : children) {
                if (urgency(child) != greatest) continue;
                if (all.empty() || all.back().falls != child[0].falls) all.push_back({child[0].falls, 0, {}});
                all.back().depth = std::max(all.back().depth, child[0].depth);
                all.back().faces.insert(all.back().faces.end(), child[0].faces.begin(), child[0].faces.end());
                child.pop_front();
            }
            std::erase_if(children, [](const Layers& child) { return child.empty(); });
        }
        return all;
    }

    const Terms& terms_;
    std::span<const int> depths_;
    Indices parents_;
    Indices leaves_;  ///< Of each face.
};

}  // namespace

void separateFaces(const Terms& terms, std::span<const int> depths, const Bounds& bounds, double grain,
                   std::vector<Face>& faces) {
    const auto usualGrowth = [&](int depth) {
        return (depth % 2 == 0 ? 1 : -1) * (0.8 + std::min(depth, 3));
    };
    for (size_t i = 0; i < faces.size(); ++i) {
        // A mesh's rounding errors are greater than the jitter.
        const double extra = faces[i].isSampled() ? 0.6 : jitterOf(i);
        faces[i].growth = grain * (usualGrowth(depths[i]) + (depths[i] % 2 == 0 ? extra : -extra));
    }
    const LayerOrder order(terms, depths);
    for (const std::vector<Coincident>& members : findCoincident(faces, bounds, grain / 2)) {
        const auto number = static_cast<std::int32_t>(members[0].face + 1);
        const Layers layers = order.of(members);
        // The deepest stays where it was, for the sake of faces that coincide with these only in part.
        const auto anchor = std::ranges::max_element(layers, {}, &Layer::depth);
        const double start = (anchor->falls ? 1 : -1) * usualGrowth(anchor->depth);
        const double step = std::min(1.0, 4.0 / static_cast<double>(layers.size()));
        for (auto layer = layers.begin(); layer != layers.end(); ++layer) {
            for (const std::uint32_t face : layer->faces) {
                const double place =
                    start + step * (static_cast<double>(layer - anchor) + jitterOf(face) - 0.2);
                faces[face].layer = layer->falls ? number : -number;
                faces[face].growth = grain * (layer->falls ? place : -place);
            }
        }
    }
}

}  // namespace vdbtools
