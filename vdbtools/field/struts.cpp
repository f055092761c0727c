#include "vdbtools/field/struts.h"

#include <boost/container/small_vector.hpp>

#include <fmt/format.h>
#include "vdbtools/grid/lattice.h"

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/core/morton.h"
#include "vdbtools/field/strut_kernel.h"

namespace vdbtools {
namespace {

constexpr double kBeyondAll = std::numeric_limits<double>::infinity();

/// The few struts that matter in a box. Values beyond `far` are given as that.
class NearStruts final : public Field {
public:
    NearStruts(std::vector<LocalStrut> struts, const Vec3& origin, const Bounds& bounds, double far,
               double band = kBeyondAll)
        : struts_(std::move(struts)),
          origin_(origin),
          bounds_(bounds),
          far_(static_cast<float>(far)),
          band_(static_cast<float>(std::min(far, band))) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    FieldPtr narrow(const Bounds& box, double band) const override {
        if (struts_.size() < 2) return nullptr;
        const Vec3f middle = (box.center() - origin_).cast<float>();
        const double radius = box.diagonal().norm() / 2;
        boost::container::small_vector<float, 512> distances(struts_.size(), boost::container::default_init);
        std::ranges::transform(struts_, distances.begin(),
                               [&](const LocalStrut& strut) { return strut.distance(middle); });
        // A strut matters if it can come within the band, and can be the nearest.
        const double reach = std::min(band + radius, std::ranges::min(distances) + 2.001 * radius);
        std::vector<LocalStrut> kept(
            std::ranges::count_if(distances, [&](float own) { return own <= reach; }));
        for (size_t i = 0, count = 0; count < kept.size(); ++i) {
            kept[count] = struts_[i];
            count += distances[i] <= reach ? 1 : 0;
        }
        return std::make_shared<NearStruts>(std::move(kept), origin_, bounds_, far_, band);
    }

    Interval range(const Bounds& box) const override {
        const double middle = nearest((box.center() - origin_).cast<float>());
        const double radius = 1.001 * box.diagonal().norm() / 2;
        return {std::min<double>(middle - radius, far_), middle + radius};
    }

    void evaluate(const Batch& points, float* values) const override {
        std::fill_n(values, points.size, far_);
        const Vec3f shift = (origin_ - points.origin).cast<float>();
        // A wide band takes in the whole leaf anyway.
        band_ < kLeafSize* points.leafStep ? detail::lowerLeafToStruts(struts_, shift, points, band_, values)
                                           : lowerToStruts(struts_, shift, points, values);
    }

private:
    float nearest(const Vec3f& point) const {
        float least = std::numeric_limits<float>::infinity();
        for (const LocalStrut& strut : struts_) least = std::min(least, strut.distance(point));
        return least;
    }

    std::vector<LocalStrut> struts_;
    Vec3 origin_;
    Bounds bounds_;
    float far_;
    float band_;
};

class SourcedStruts final : public Field {
public:
    SourcedStruts(std::shared_ptr<const StrutSource> source, const Bounds& bounds, double step, double band)
        : source_(std::move(source)), bounds_(bounds), step_(step), band_(band) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }

    FieldPtr narrow(const Bounds& box, double band) const override {
        constexpr size_t kMostInList = 400;
        if (band == kBeyondAll) return nullptr;
        // The list is in floats from the box's middle. That must not depend on how large a descent's first
        // box is.
        const bool small = box.sizes().maxCoeff() <= bounds_.sizes().maxCoeff() / 2;
        if (FieldPtr near = small ? within(box, band, kMostInList) : nullptr) return near;
        return band < band_ ? std::make_shared<SourcedStruts>(source_, bounds_, step_, band) : nullptr;
    }

    Interval range(const Bounds& /*box*/) const override { return {-kBeyondAll, kBeyondAll}; }

    void evaluate(const Batch& points, float* values) const override {
        Bounds box;
        for (size_t i = 0; i < points.size; ++i)
            box.extend(points.origin + Vec3(points.x[i], points.y[i], points.z[i]));
        for (double reach = std::min(band_, step_ / 2);; reach = std::min(band_, 2 * reach)) {
            within(box, reach, std::numeric_limits<size_t>::max())->evaluate(points, values);
            if (reach == band_ || !(*std::max_element(values, values + points.size) > reach)) return;
        }
    }

private:
    /// Null if there are too many.
    FieldPtr within(const Bounds& box, double band, size_t most) const {
        std::vector<Strut> found;
        if (!source_->collect(grown(box, band), most, found)) return nullptr;
        std::vector<LocalStrut> struts(found.size());
        std::ranges::transform(found, struts.begin(), [&](const Strut& strut) {
            return localStrut(capsuleOf(strut.from, strut.to, strut.fromRadius, strut.toRadius),
                              box.center());
        });
        return std::make_shared<NearStruts>(std::move(struts), box.center(), bounds_, 2 * band);
    }

    std::shared_ptr<const StrutSource> source_;
    Bounds bounds_;
    double step_;
    double band_;
};

/// Struts along a Morton curve, under levels of boxes that each hold eight of the level below.
class StrutTree final : public StrutSource {
public:
    explicit StrutTree(const std::vector<Strut>& struts) {
        Bounds middles;
        for (const Strut& strut : struts) middles.extend((strut.from + strut.to) / 2);
        const double scale = 1e6 / std::max(middles.sizes().maxCoeff(), 1e-300);
        Buffer<std::uint64_t> keys(struts.size());
        forEach(keys.size(), kLightGrain, [&](size_t i) {
            keys[i] = mortonKey((((struts[i].from + struts[i].to) / 2 - middles.min()) * scale).cast<int>());
        });
        struts_ = pick(struts, sortedOrder(keys));
        for (size_t count = struts_.size(); levels_.empty() || count > 1; count = levels_.back().size()) {
            levels_.push_back(mapChunks<Bounds>(count, kFan, [&](Range children) {
                Bounds box;
                for (const size_t i : children)
                    box.extend(levels_.empty() ? struts_[i].bounds() : levels_.back()[i]);
                return box;
            }));
        }
    }

    const Bounds& bounds() const { return levels_.back()[0]; }

    bool collect(const Bounds& box, size_t most, std::vector<Strut>& found) const override {
        return descend(levels_.size() - 1, 0, box, most, found);
    }

private:
    static constexpr size_t kFan = 8;

    bool descend(size_t level, size_t node, const Bounds& box, size_t most, std::vector<Strut>& found) const {
        if (!levels_[level][node].intersects(box)) return true;
        const size_t below = level == 0 ? struts_.size() : levels_[level - 1].size();
        for (const size_t child : Range{kFan * node, std::min(below, kFan * (node + 1))}) {
            if (level > 0 && !descend(level - 1, child, box, most, found)) return false;
            if (level == 0 && struts_[child].bounds().intersects(box)) found.push_back(struts_[child]);
        }
        return found.size() <= most;
    }

    std::vector<Strut> struts_;
    std::vector<std::vector<Bounds>> levels_;
};

}  // namespace

Strut strutOf(const Beams& beams, size_t i) {
    if (beams.radii.size() != beams.struts.size()) throw BadInput("each strut needs its two radii");
    const Beams::Ends& ends = beams.struts[i];
    if (ends.maxCoeff() >= beams.nodes.size())
        throw BadInput(
            fmt::format("strut {} uses node {}, but there are {}", i, ends.maxCoeff(), beams.nodes.size()));
    Strut strut{beams.nodes[ends[0]], beams.nodes[ends[1]], beams.radii[i][0], beams.radii[i][1]};
    if (!(strut.to - strut.from).allFinite() || !beams.radii[i].allFinite() || beams.radii[i].minCoeff() < 0)
        throw BadInput(fmt::format("strut {} has a negative radius, or a number that is not finite", i));
    return strut;
}

Beams weldedStruts(const std::vector<Strut>& struts, const Bounds& bounds, Indices* nodeOfEnd) {
    const auto place = [&](size_t end) -> const Vec3& {
        return end % 2 == 0 ? struts[end / 2].from : struts[end / 2].to;
    };
    // The odd shift keeps round coordinates away from the borders of the keys.
    const double scale = 1.9e6 / bounds.sizes().maxCoeff();
    Buffer<std::uint64_t> keys(2 * struts.size());
    forEach(keys.size(), kLightGrain, [&](size_t end) {
        keys[end] =
            mortonKey((((place(end) - bounds.min()) * scale).array() + std::numbers::inv_pi).cast<int>());
    });
    Beams beams;
    Indices nodes(keys.size());
    const Indices order = sortedOrder(keys);
    for (size_t i = 0; i < order.size(); ++i) {
        if (i == 0 || keys[order[i]] != keys[order[i - 1]]) beams.nodes.push_back(place(order[i]));
        nodes[order[i]] = beams.nodes.size() - 1;
    }
    keys.resize(struts.size());
    for (size_t i = 0; i < keys.size(); ++i)
        keys[i] = std::uint64_t{std::min(nodes[2 * i], nodes[2 * i + 1])} << 32 |
                  std::max(nodes[2 * i], nodes[2 * i + 1]);
    std::uint64_t last = 0;
    for (const size_t i : sortedOrder(keys)) {
        if (nodes[2 * i] == nodes[2 * i + 1] || std::exchange(last, keys[i]) == keys[i]) continue;
        beams.struts.emplace_back(nodes[2 * i], nodes[2 * i + 1]);
        beams.radii.emplace_back(struts[i].fromRadius, struts[i].toRadius);
    }
    if (nodeOfEnd != nullptr) *nodeOfEnd = std::move(nodes);
    return beams;
}

FieldPtr strutsField(const Beams& beams, const Context& context) {
    if (beams.struts.empty()) throw BadInput("there are no struts");
    const auto count = static_cast<double>(beams.struts.size());
    context.requireMemory(2.5 * sizeof(Strut) * count, "indexing the struts");
    const Stage stage(context, "index");
    std::vector<Strut> struts(beams.struts.size());
    forEach(struts.size(), kLightGrain, [&](size_t i) { struts[i] = strutOf(beams, i); });
    const auto tree = std::make_shared<StrutTree>(struts);
    if (!(tree->bounds().volume() > 0)) throw BadInput("the struts have no thickness");
    return strutsField(tree, tree->bounds(), std::cbrt(tree->bounds().volume() / count));
}

FieldPtr strutsField(std::shared_ptr<const StrutSource> source, const Bounds& bounds, double step) {
    return std::make_shared<SourcedStruts>(std::move(source), bounds, step, kBeyondAll);
}

}  // namespace vdbtools
