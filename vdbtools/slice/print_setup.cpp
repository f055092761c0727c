#include "vdbtools/slice/print_setup.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/dither.h"

namespace vdbtools {

BodyPtr detail::unionOf(const std::vector<BodyPtr>& bodies) {
    return bodies.size() == 1 ? bodies[0] : combine(BooleanOp::Union, bodies);
}

void detail::warnOfTinyPart(const Bounds& part, const Printer& printer, const Context& context) {
    if (const double side = part.sizes().maxCoeff(); printer.buildVolume && side < 2.5) {
        context.warn(
            fmt::format("the part is only {:.3g} mm across, since lengths are taken as millimetres; "
                        "'vdbtools transform' scales it",
                        side));
    }
}

// The frame covers the limits, as far as the plate goes.
PrintLayout detail::layOut(const Bounds& bounds, const Bounds& limits, const Printer& printer) {
    const Vec3 pitch = printer.pitch();
    requireFit(bounds, printer);
    const Eigen::Array2d pixel = printer.pixelSize;
    Eigen::Array2d zero = bounds.min().head<2>();  // Where the plate's corner is.
    if (printer.buildVolume)
        zero = bounds.center().head<2>().array() - printer.platePixels().cast<double>().array() * pixel / 2;
    Eigen::Array2d first = ((limits.min().head<2>().array() - zero) / pixel).floor() - 1;
    Eigen::Array2d last = ((limits.max().head<2>().array() - zero) / pixel).ceil() + 1;
    double height = limits.max().z() - bounds.min().z();
    if (printer.buildVolume) {
        first = first.max(0.0);
        last = last.min(printer.platePixels().cast<double>().array());
        height = std::min(height, printer.buildVolume->z());
    }
    // The bounds may have missed a tip. Layers under the first lit one are dropped.
    const double spare = pitch.z() * std::ceil((bounds.min().z() - limits.min().z()) / pitch.z());
    Bounds box(Vec3(0, 0, bounds.min().z() - spare), Vec3(0, 0, bounds.min().z() + height));
    box.min().head<2>() = zero + first * pixel;
    box.max().head<2>() = zero + last * pixel;
    const Frame frame = Frame::over(box, pitch);
    return {printer, frame, first.cast<int>()};
}

namespace {

/// From 0 up to 1, in the 24 bits that a float holds.
float ditherThreshold(const Coord& voxel) {
    return static_cast<float>(ditherValue(voxel) >> 8) / (1 << 24);
}

}  // namespace

/// The union of bodies, which also notes whose each voxel is.
class PrintSetup::MaterialsBody final : public Body {
public:
    MaterialsBody(std::vector<BodyPtr> bodies, const Body& all, SliceOptions options)
        : Body(all.limits()), bodies_(std::move(bodies)), options_(std::move(options)) {}

    const Slab& materials() const { return materials_; }

    /// A bit for each material's number, and bit 0 for a mixture beyond 1.
    unsigned use() const {
        unsigned bits = overfull_ ? 1 : 0;
        for (size_t number = 1; number < used_.size(); ++number) bits |= unsigned{used_[number]} << number;
        return bits;
    }

    void warnOfUnused(unsigned use, const Context& context) const {
        const auto has = [&](size_t bit) { return (use >> bit & 1) != 0; };
        for (size_t i = 0; i < bodies_.size(); ++i) {
            if (!has(i + 1))
                context.warn(fmt::format("no voxel has material {}, since later ones take its place", i + 1));
        }
        if (options_.mixture && !has(bodies_.size() + 1))
            context.warn("nothing was mixed in: the share is zero throughout the part");
        if (has(0)) context.warn("the mixture's shares go beyond 1, and were taken as 1 there");
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        fitSlab(own_, request.frame);
        fitSlab(materials_, request.frame);
        for (size_t body = 0; body < bodies_.size(); ++body) {
            bodies_[body]->draw(request, body == 0 ? slab : own_);
            forEach(slab.size(), 1, [&](size_t i) {
                if (body == 0) return void(std::ranges::fill(materials_[i].pixels(), 1));
                claim(own_[i].pixels(), static_cast<std::uint8_t>(body + 1), slab[i].pixels(),
                      materials_[i].pixels());
            });
            if (body > 0) detail::unite(slab, own_);
        }
        forEach(slab.size(), 1, [&](size_t i) {
            const std::span<std::uint8_t> numbers = materials_[i].pixels();
            std::ranges::transform(
                numbers, slab[i].pixels(), numbers.begin(),
                [](std::uint8_t number, std::uint8_t grey) { return grey >= kLit ? number : 0; });
            if (options_.mixture) dither(request.frame, request.first + static_cast<int>(i), materials_[i]);
            for (size_t number = 1; number <= bodies_.size() + (options_.mixture ? 1 : 0); ++number) {
                if (!used_[number] &&
                    std::memchr(numbers.data(), static_cast<int>(number), numbers.size()) != nullptr)
                    used_[number] = true;
            }
        });
    }

private:
    static void claim(std::span<const std::uint8_t> own, std::uint8_t number,
                      std::span<const std::uint8_t> greys, std::span<std::uint8_t> numbers) {
        for (size_t i = 0; i < own.size(); ++i) {
            numbers[i] = own[i] >= kLit || own[i] > greys[i] ? number : numbers[i];
        }
    }

    /// The mixture is looked up at every fourth pixel of a row.
    void dither(const Frame& frame, int z, Layer& numbers) {
        constexpr int kStep = 4;
        for (int y = 0; y < numbers.height(); ++y) {
            std::uint8_t* row = numbers.row(y);
            for (int x = 0; x < numbers.width(); x += kStep) {
                if (std::count(row + x, row + x + kStep, 0) == kStep) continue;
                const float share =
                    options_.mixture((frame.centre({x, y, z}) + frame.centre({x + kStep - 1, y, z})) / 2);
                if (share > 1.01F && !overfull_) overfull_ = true;
                for (int i = x; i < x + kStep; ++i) {
                    if (row[i] != 0 && ditherThreshold({i, y, z}) < share) row[i] = bodies_.size() + 1;
                }
            }
        }
    }

    std::vector<BodyPtr> bodies_;
    SliceOptions options_;
    Slab own_;
    Slab materials_;
    std::array<std::atomic<bool>, kMostMaterials + 1> used_{};
    std::atomic<bool> overfull_ = false;
};

PrintSetup::PrintSetup(const std::vector<BodyPtr>& bodies, const SliceOptions& options,
                       const Context& context) {
    const Printer& printer = options.printer;
    printer.validate();
    const size_t materials = !printer.voxelPrint ? 1
                             : options.paint     ? options.paint->materials
                                                 : bodies.size() + (options.mixture ? 1 : 0);
    if ((options.mixture || options.paint) && !printer.voxelPrint)
        throw InvalidArgument("a mixture needs a voxel printer, such as polyjet");
    if (materials > kMostMaterials)
        throw InvalidArgument(
            fmt::format("a voxel print has at most {} materials, not {}", kMostMaterials, materials));
    all_ = detail::unionOf(bodies);
    layout_ = detail::layOut(all_->bounds(), all_->limits(), printer);
    layout_.envelope = [all = all_, quiet = context.silenced()] { return all->envelope(quiet); };
    layout_.materials = materials;
    detail::warnOfTinyPart(all_->bounds(), printer, context);
    coloured_ = std::make_shared<MaterialsBody>(bodies, *all_, options);
    if (options.paint) painted_ = detail::paintedBody(all_, *options.paint);
}

PrintLayout PrintSetup::layoutFrom(int firstLit) const {
    PrintLayout layout = layout_;
    layout.frame.corner.z() += firstLit * layout.frame.pitch.z();
    layout.frame.size.z() -= firstLit;
    return layout;
}

Body& PrintSetup::body() {
    if (painted_) return *painted_;
    return layout_.printer.voxelPrint ? *coloured_ : *all_;
}

const Slab& PrintSetup::materials() const {
    return painted_ ? painted_->materials() : coloured_->materials();
}

double PrintSetup::finishLayer(Layer& layer) const {
    if (!layout_.printer.antialias || layout_.printer.voxelPrint) {
        for (std::uint8_t& grey : layer.pixels()) grey = grey >= kLit ? kFull : 0;
    }
    return layer.material();
}

double PrintSetup::finishLayer(GreyRuns& layer) const {
    if (!layout_.printer.antialias)
        layer = detail::mixed(layer, GreyRuns(), [](int grey, int) { return grey >= kLit ? kFull : 0; });
    return layer.material();
}

EmptyResult PrintSetup::nothingLit() const {
    const std::string_view hint =
        "; lengths are taken as millimetres, and 'vdbtools transform' scales a part";
    return EmptyResult{
        fmt::format("nothing would be printed, because no voxel of {:.4g} is inside the solid{}",
                    fmt::join(layout_.frame.pitch, " x "), layout_.frame.size.minCoeff() < 5 ? hint : "")};
}

unsigned PrintSetup::materialUse() const {
    return coloured_->use();
}

void PrintSetup::warnOfMaterials(unsigned use, const Context& context) const {
    if (painted_) return painted_->warnOfUnused(context);
    if (layout_.printer.voxelPrint) coloured_->warnOfUnused(use, context);
}

}  // namespace vdbtools
