// Simple Voxels: pictures of density in a zip archive. A picture's rows run up y. A reader closes the surface
// only between voxels, so a blank picture comes first and last, as each picture has a blank margin.

#include <fmt/format.h>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/print/print_writers.h"
#include "vdbtools/io/zip.h"

namespace vdbtools {
namespace {

class SvxWriter final : public LayerSink {
public:
    explicit SvxWriter(OutputFile& file) : zip_(file) {}

    void begin(const PrintLayout& layout) override {
        frame_ = layout.frame;
        frame_.corner << layout.corner(), 0;
        pictures_ = PrintPictures({{.mirrorY = true}, layout.frame, layout.offset});
        addBlank(-1);
    }

    std::string encode(const PrintLayer& layer) const override {
        return pictures_.encode(layer.greys, layer.index);
    }

    void append(const PrintLayer& layer, std::string_view bytes) override { store(layer.index, bytes); }

    void finish(const SliceReport& report) override {
        addBlank(static_cast<int>(report.layers));
        const Vec3 metres = (frame_.corner - frame_.pitch.z() * Vec3::UnitZ()) / 1000;
        zip_.add("manifest.xml", fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<grid version="1.0" gridSizeX="{}" gridSizeY="{}" gridSizeZ="{}" voxelSize="{:.9g}" subvoxelBits="8"
      originX="{:.12g}" originY="{:.12g}" originZ="{:.12g}" slicesOrientation="Z">
  <channels>
    <channel type="DENSITY" bits="8" slices="density/slice%04d.png"/>
  </channels>
</grid>
)",
                                             frame_.size.x(), frame_.size.y(), report.layers + 2,
                                             frame_.pitch.z() / 1000, metres.x(), metres.y(), metres.z()));
        zip_.finish();
    }

private:
    void store(int layer, std::string_view picture) {
        zip_.store(fmt::format("density/slice{:04}.png", layer + 1), picture);
    }
    void addBlank(int layer) {
        store(layer, pictures_.encode(Layer(frame_.size.x(), frame_.size.y()), layer));
    }

    ZipWriter zip_;
    Frame frame_{};
    PrintPictures pictures_;
};

}  // namespace

std::unique_ptr<LayerSink> svxWriter(OutputFile& file) {
    return std::make_unique<SvxWriter>(file);
}

namespace detail {

Format svxFormat() {
    return {.name = "SVX",
            .extensions = {".svx"},
            .holds = "a print's layers as pictures",
            .writeLayers = svxWriter};
}

}  // namespace detail

}  // namespace vdbtools
