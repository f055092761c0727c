// A layer is stored in words of eight pixels: a number of blank words, of full ones and of others, then those
// others, and so on.

#include "vdbtools/io/slab_store.h"

#include <fmt/format.h>

#include "vdbtools/io/input_file.h"
#include "vdbtools/io/output_file.h"

namespace vdbtools {
namespace {

using WordCounts = std::array<std::uint32_t, 3>;

std::filesystem::path slabPath(const std::filesystem::path& stem, size_t slab) {
    return fmt::format("{}_{}", stem.string(), slab);
}

std::string packLayer(std::span<const std::uint8_t> pixels) {
    const auto kindAt = [&](size_t at) {
        const std::uint64_t word = eightPixels(&pixels[at]);
        return word == 0 ? 0 : ~word == 0 ? 1 : 2;
    };
    std::string bytes;
    for (size_t at = 0; at < pixels.size();) {
        WordCounts counts{};
        for (int kind = 0; kind < 3; ++kind) {
            for (; at < pixels.size() && kindAt(at) == kind; at += 8) ++counts[kind];
        }
        bytes.append(reinterpret_cast<const char*>(counts.data()), sizeof counts);
        bytes.append(reinterpret_cast<const char*>(pixels.data() + at) - size_t{8} * counts[2],
                     size_t{8} * counts[2]);
    }
    return bytes;
}

/// Returns false if the bytes do not fit.
bool unpackLayer(std::string_view& bytes, std::span<std::uint8_t> pixels) {
    while (!pixels.empty()) {
        WordCounts counts{};
        if (bytes.size() < sizeof counts) return false;
        std::memcpy(counts.data(), bytes.data(), sizeof counts);
        bytes.remove_prefix(sizeof counts);
        const auto [blank, full, others] =
            std::array{size_t{8} * counts[0], size_t{8} * counts[1], size_t{8} * counts[2]};
        if (blank + full + others > pixels.size() || others > bytes.size()) return false;
        std::memset(pixels.data(), 0, blank);
        std::memset(pixels.data() + blank, kFull, full);
        std::memcpy(pixels.data() + blank + full, bytes.data(), others);
        bytes.remove_prefix(others);
        pixels = pixels.subspan(blank + full + others);
    }
    return true;
}

class StoredBody final : public Body {
public:
    StoredBody(const Body& original, std::filesystem::path stem)
        : Body(original.limits()), stem_(std::move(stem)) {
        takeBoundsOf(original);
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        const InputFile file(slabPath(stem_, request.first / kSlabLayers), request.context);
        std::string_view bytes = file.bytes();
        const bool whole =
            std::ranges::all_of(slab, [&](Layer& layer) { return unpackLayer(bytes, layer.pixels()); });
        if (!whole || !bytes.empty())
            file.fail("these are not the layers of this print; do all workers see the same input?");
    }

private:
    std::filesystem::path stem_;
};

}  // namespace

void storeSlabs(Body& body, const Frame& frame, Range slabs, const std::filesystem::path& stem,
                const Context& context) {
    requireRoomForSlabs(frame, context);
    Slab slab;
    fitSlab(slab, frame);
    for (const size_t number : slabs) {
        body.draw({frame, static_cast<int>(number) * kSlabLayers, context}, slab);
        OutputFile file(slabPath(stem, number));
        file.writeChunks(slab.size(), 1, context,
                         [&](Range one, std::string& bytes) { bytes = packLayer(slab[one.first].pixels()); });
        file.commit();
    }
}

BodyPtr storedBody(const Body& original, std::filesystem::path stem) {
    return std::make_shared<StoredBody>(original, std::move(stem));
}

}  // namespace vdbtools
