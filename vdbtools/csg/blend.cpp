#include "vdbtools/csg/blend.h"

namespace vdbtools {
namespace {

constexpr double kAfar = std::numeric_limits<double>::infinity();

/// A face that is beyond the radius, and is not one of the two nearest, changes no bit of this.
class RoundSum {
public:
    explicit RoundSum(double radius) : radius_(radius) {}

    /// With gradients of zero.
    RoundSum(double radius, double squares, double least, double second)
        : radius_(radius), squares_(squares), least_{least, Vec3::Zero()}, second_{second, Vec3::Zero()} {}

    void add(const Sample& sample) {
        if (const double depth = radius_ - sample.value; depth > 0) {
            squares_ += depth * depth;
            slope_ += depth * sample.gradient;
        }
        if (sample.value < second_.value) second_ = sample;
        if (second_.value < least_.value) std::swap(least_, second_);
    }

    const Sample& second() const { return second_; }

    Sample united() const {
        if (radius_ == 0 || second_.value >= radius_) return least_;
        const double length = std::sqrt(squares_);
        return {radius_ - length, slope_ / length};
    }

private:
    double radius_;
    double squares_ = 0;
    Vec3 slope_ = Vec3::Zero();
    Sample least_{kAfar, Vec3::Zero()};
    Sample second_{kAfar, Vec3::Zero()};
};

/// Anything that rises with each distance, and is a function of their RoundSum.
class BlendSurface : public Surface {
protected:
    BlendSurface(std::vector<Face> faces, double radius)
        : Surface(traitsOf(faces)), faces_(std::move(faces)), radius_(radius) {}

    double radius() const { return radius_; }

    RoundSum sumAt(const Vec3& point) const {
        RoundSum sum(radius_);
        for (const Face& face : faces_) sum.add(face.sample(point));
        return sum;
    }

    /// `valueOf` gets each point's sum, which has no gradients.
    template <class ValueOf>
    [[gnu::flatten]] void fillBlock(const Lattice& lattice, const Coord& origin, BlockValues& values,
                                    const ValueOf& valueOf) const {
        using Column = Eigen::Array<double, kBlockPoints, 1>;
        Column squares = Column::Zero();
        Column least = Column::Constant(kAfar);
        Column second = least;
        for (const Face& face : faces_) {
            face.surface->sampleBlock(lattice, origin, values);
            const auto own = face.sign * Column::Map(values.data()) - face.growth;
            squares += (radius_ - own).max(0.0).square();
            second = second.min(least.max(own));
            least = least.min(own);
        }
        for (int i = 0; i < kBlockPoints; ++i)
            values[i] = valueOf(RoundSum(radius_, squares[i], least[i], second[i]));
    }

    /// With every distance at its least, and at its greatest.
    std::array<RoundSum, 2> sumsOver(const Bounds& box) const {
        std::array sums{RoundSum(radius_), RoundSum(radius_)};
        for (const Face& face : faces_) {
            const Interval range = face.range(box);
            sums[0].add({range.low, Vec3::Zero()});
            sums[1].add({range.high, Vec3::Zero()});
        }
        return sums;
    }

    /// Those that come below `reach` in the box, narrowed to it.
    std::vector<Face> facesWithin(const Bounds& box, double reach) const {
        std::vector<Face> near;
        for (const Face& face : faces_) {
            if (face.range(box).low > reach) continue;
            near.push_back(face);
            if (SurfacePtr cheaper = face.surface->narrow(box)) near.back().surface = std::move(cheaper);
        }
        return near;
    }

    double leastHigh(const Bounds& box) const {
        double least = kAfar;
        for (const Face& face : faces_) least = std::min(least, face.range(box).high);
        return least;
    }

private:
    static SurfaceTraits traitsOf(const std::vector<Face>& faces) {
        SurfaceTraits traits{.creaseAngle = kExactCreaseAngle};
        for (const Face& face : faces) {
            traits.slack = std::max(traits.slack, face.surface->traits().slack);
            traits.sampled = traits.sampled || face.isSampled();
        }
        return traits;
    }

    std::vector<Face> faces_;
    double radius_;
};

class UnitedDistances final : public BlendSurface {
public:
    UnitedDistances(std::vector<Face> faces, double radius, double sign)
        : BlendSurface(std::move(faces), radius), sign_(sign) {}

    [[gnu::flatten]] Sample sample(const Vec3& point) const override {
        const Sample united = sumAt(point).united();
        return {sign_ * united.value, sign_ * united.gradient};
    }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        fillBlock(lattice, origin, values, [&](const RoundSum& sum) { return sign_ * sum.united().value; });
    }

    Interval range(const Bounds& box) const override {
        const auto [low, high] = sumsOver(box);
        const auto [least, greatest] = std::minmax({sign_ * low.united().value, sign_ * high.united().value});
        return {least, greatest};
    }

    SurfacePtr narrow(const Bounds& box) const override {
        const double reach = radius() == 0 ? leastHigh(box) : std::max(radius(), leastHigh(box));
        return std::make_shared<UnitedDistances>(facesWithin(box, reach), radius(), sign_);
    }

private:
    double sign_;
};

class FilletSurface final : public BlendSurface {
public:
    FilletSurface(std::vector<Face> faces, double radius, double voxel)
        : BlendSurface(std::move(faces), radius), voxel_(voxel) {}

    [[gnu::flatten]] Sample sample(const Vec3& point) const override { return filletOf(sumAt(point)); }

    void sampleBlock(const Lattice& lattice, const Coord& origin, BlockValues& values) const override {
        fillBlock(lattice, origin, values, [&](const RoundSum& sum) { return filletOf(sum).value; });
    }

    Interval range(const Bounds& box) const override {
        const auto [low, high] = sumsOver(box);
        return {filletOf(low).value, filletOf(high).value};
    }

    SurfacePtr narrow(const Bounds& box) const override {
        return std::make_shared<FilletSurface>(facesWithin(box, radius() + 4.5 * voxel_), radius(), voxel_);
    }

private:
    Sample filletOf(const RoundSum& sum) const {
        const double beyond = sum.second().value - radius();
        Sample fillet = sum.united();
        // It leaves the face as smoothly as it came, or the mesher would take the join for a crease.
        if (beyond > 0) {
            const double slope = beyond / radius();
            fillet = {fillet.value + slope * beyond / 2, fillet.gradient + slope * sum.second().gradient};
        }
        if (beyond - 2 * voxel_ > fillet.value) fillet = {beyond - 2 * voxel_, sum.second().gradient};
        return fillet.value < 2 * voxel_ ? fillet : Sample{2 * voxel_, Vec3::Zero()};
    }

    double voxel_;
};

}  // namespace

SurfacePtr unitedDistances(std::vector<Face> faces, double radius, double sign) {
    return std::make_shared<UnitedDistances>(std::move(faces), radius, sign);
}

SurfacePtr filletSurface(std::vector<Face> faces, double radius, double voxel) {
    return std::make_shared<FilletSurface>(std::move(faces), radius, voxel);
}

}  // namespace vdbtools
