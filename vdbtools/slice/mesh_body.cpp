// A closed mesh's sections are filled as font outlines are: each edge adds its signed area to the pixels that
// it crosses, and running sums along the rows give the coverage. Sections at a few heights make up a layer.

#include <tbb/enumerable_thread_specific.h>

#include <bit>

#include "vdbtools/slice/body.h"

namespace vdbtools {
namespace {

using Corners = std::array<Vec3, 3>;  ///< In voxels of the frame.

/// The changes of coverage from pixel to pixel. All are zero again after resolve().
class Deposits {
public:
    void fit(const Layer& layer) {
        width_ = layer.width();
        height_ = layer.height();
        stride_ = layer.stride() + 64;
        changes_.resize(stride_ * height_);
        touched_.resize(changes_.size() / 64);
    }

    /// Material is to the left of the edge.
    void addEdge(Eigen::Vector2d from, Eigen::Vector2d to, double weight) {
        if (from.y() < to.y()) {
            weight = -weight;
        } else {
            std::swap(from, to);
        }
        const double low = std::max(from.y(), 0.0);
        const double high = std::min<double>(to.y(), height_);
        if (!(low < high)) return;
        const double slope = (to.x() - from.x()) / (to.y() - from.y());
        for (int row = static_cast<int>(low); row < high; ++row) {
            const double bottom = std::max<double>(low, row);
            const double top = std::min<double>(high, row + 1);
            const double a = from.x() + slope * (bottom - from.y());
            const double b = from.x() + slope * (top - from.y());
            addInRow(row, std::min(a, b), std::max(a, b), weight * (top - bottom));
        }
    }

    /// Where shells overlap, the sum is above one.
    void resolve(Layer& layer) {
        for (int y = 0; y < height_; ++y) {
            std::uint8_t* pixels = layer.row(y);
            float sum = 0;
            std::uint8_t grey = 0;
            int done = 0;
            for (size_t word = 0; word < stride_ / 64; ++word) {
                for (std::uint64_t bits = std::exchange(touched_[y * stride_ / 64 + word], 0); bits != 0;
                     bits &= bits - 1) {
                    const int x = static_cast<int>(64 * word) + std::countr_zero(bits);
                    sum += std::exchange(changes_[y * stride_ + x], 0);
                    if (x >= width_) continue;
                    if (x > done) std::fill(pixels + done, pixels + x, grey);
                    pixels[x] = grey =
                        static_cast<std::uint8_t>(std::clamp(sum, 0.0F, 1.0F) * kFull + 0.501F);
                    done = x + 1;
                }
            }
            std::fill(pixels + done, pixels + width_, grey);
        }
    }

private:
    void addInRow(int row, double left, double right, double change) {
        if (left >= width_) return;
        if (right <= 0) return addInPixel(row, 0, 0, change);
        if (right - left < 1e-9) return addInPixel(row, static_cast<int>(left), left, change);
        const double rate = change / (right - left);
        if (left < 0) addInPixel(row, 0, 0, -left * rate);
        for (int x = static_cast<int>(std::max(left, 0.0)); x < right && x < width_; ++x) {
            const double from = std::max<double>(left, x);
            const double to = std::min<double>(right, x + 1);
            addInPixel(row, x, (from + to) / 2, rate * (to - from));
        }
    }

    void addInPixel(int row, int x, double middle, double change) {
        const size_t at = row * stride_ + x;
        changes_[at] += static_cast<float>(change * (x + 1 - middle));
        changes_[at + 1] += static_cast<float>(change * (middle - x));
        for (const size_t i : {at, at + 1}) touched_[i / 64] |= std::uint64_t{1} << i % 64;
    }

    int width_ = 0;
    int height_ = 0;
    size_t stride_ = 0;
    std::vector<float> changes_;
    std::vector<std::uint64_t> touched_;
};

std::pair<double, double> heightsOf(const Corners& corners) {
    return std::minmax({corners[0].z(), corners[1].z(), corners[2].z()});
}

/// Divides a layer into thirds, and at its largest level faces, so that those count exactly.
std::vector<double> divisionsOf(const std::vector<Corners>& triangles, int layer) {
    constexpr int kBins = 64;
    constexpr int kMostFaces = 4;
    std::array<std::pair<double, double>, kBins> faces{};  // Area, and area times height.
    for (const Corners& corners : triangles) {
        const auto [low, high] = heightsOf(corners);
        const double height = (low + high) / 2 - layer;
        if (high - low > 1.0 / kBins || height <= 0 || height >= 1) continue;
        const double area = std::abs((corners[1] - corners[0]).cross(corners[2] - corners[0]).z());
        auto& face = faces[static_cast<size_t>(height * kBins)];
        face = {face.first + area, face.second + area * height};
    }
    std::ranges::partial_sort(faces, faces.begin() + kMostFaces, std::greater());
    std::vector<double> divisions{0, 1.0 / 3, 2.0 / 3, 1};
    for (const auto& [area, moment] : std::span(faces).first(kMostFaces)) {
        if (area > 16) divisions.push_back(moment / area);
    }
    std::ranges::sort(divisions);
    return divisions;
}

void addSection(const Corners& corners, double z, double weight, Deposits& deposits) {
    std::array<Eigen::Vector2d, 2> ends{Eigen::Vector2d::Zero(), Eigen::Vector2d::Zero()};
    for (int i = 0; i < 3; ++i) {
        const Vec3& a = corners[i];
        const Vec3& b = corners[(i + 1) % 3];
        const bool rises = b.z() > z;
        if ((a.z() > z) == rises) continue;
        // From the lower end, so that both triangles of an edge get the same point.
        const Vec3& low = rises ? a : b;
        const Vec3& high = rises ? b : a;
        ends[rises] = (low + (z - low.z()) / (high.z() - low.z()) * (high - low)).head<2>();
    }
    deposits.addEdge(ends[0], ends[1], weight);
}

class ClosedMeshBody final : public Body {
public:
    explicit ClosedMeshBody(MeshSolidPtr solid)
        : Body(solid->bounds()), solid_(std::move(solid)), mesh_(solid_->mesh) {
        Buffer<std::uint64_t> keys(mesh_.triangles.size());
        const double scale = 1e6 / std::max(limits().sizes().z(), 1e-300);
        forEach(keys.size(), kLightGrain, [&](size_t i) {
            keys[i] = static_cast<std::uint64_t>(std::max(0.0, bottomOf(i) - limits().min().z()) * scale);
        });
        rising_ = sortedOrder(keys);
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        advanceTo(request);
        forEach(slab.size(), 1, [&](size_t i) {
            const int layer = request.first + static_cast<int>(i);
            Deposits& deposits = deposits_.local();
            deposits.fit(slab[i]);
            const std::vector<double> divisions = divisionsOf(active_, layer);
            for (const Corners& corners : active_) {
                const auto [low, high] = heightsOf(corners);
                if (high <= layer || low >= layer + 1) continue;
                for (size_t k = 1; k < divisions.size(); ++k) {
                    const double z = layer + (divisions[k - 1] + divisions[k]) / 2;
                    if (low <= z && z < high)
                        addSection(corners, z, divisions[k] - divisions[k - 1], deposits);
                }
            }
            deposits.resolve(slab[i]);
        });
    }

private:
    double bottomOf(size_t triangle) const {
        const Triangle& t = mesh_.triangles[triangle];
        return std::min({mesh_.vertices[t[0]].z(), mesh_.vertices[t[1]].z(), mesh_.vertices[t[2]].z()});
    }

    /// Keeps the triangles that reach into the slab.
    void advanceTo(const SlabRequest& request) {
        const Frame& frame = request.frame;
        if (frame_ != frame || request.first < last_) {
            active_.clear();
            next_ = 0;
        }
        frame_ = frame;
        last_ = request.first;
        // The order is that of rounded heights.
        const double top =
            frame.centre({0, 0, request.first + kSlabLayers}).z() + 1e-6 * limits().sizes().z();
        for (; next_ < rising_.size() && bottomOf(rising_[next_]) <= top; ++next_) {
            Corners& corners = active_.emplace_back();
            for (int i = 0; i < 3; ++i) {
                const Vec3& vertex = mesh_.vertices[mesh_.triangles[rising_[next_]][i]];
                corners[i] = (vertex - frame.corner).cwiseQuotient(frame.pitch);
            }
        }
        std::erase_if(active_,
                      [&](const Corners& corners) { return heightsOf(corners).second < request.first; });
    }

    MeshSolidPtr solid_;
    const Mesh& mesh_;
    Indices rising_;
    size_t next_ = 0;
    std::optional<Frame> frame_;  ///< Of the last slab. The corners in `active_` are in its voxels.
    int last_ = 0;                ///< The lowest layer of that slab.
    std::vector<Corners> active_;
    tbb::enumerable_thread_specific<Deposits> deposits_;
};

}  // namespace

BodyPtr meshBody(MeshSolidPtr solid) {
    if (solid->triangles && !solid->border && !solid->sheets)
        return std::make_shared<ClosedMeshBody>(std::move(solid));
    return rasterisedBody([solid](double voxel) { return solid->field(voxel); }, solid->bounds());
}

}  // namespace vdbtools
