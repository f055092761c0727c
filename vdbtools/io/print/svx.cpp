// Simple Voxels: pictures of density in a zip archive. A picture's rows run up y.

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
    }

    std::string encode(const PrintLayer& layer) const override {
        return pictures_.encode(layer.greys, layer.index);
    }

    void append(const PrintLayer& layer, std::string_view bytes) override {
        zip_.store(fmt::format("density/slice{:04}.png", layer.index), bytes);
    }

    void finish(const SliceReport& report) override {
        const Vec3 metres = frame_.corner / 1000;
        zip_.add("manifest.xml", fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<grid version="1.0" gridSizeX="{}" gridSizeY="{}" gridSizeZ="{}" voxelSize="{:.9g}" subvoxelBits="8"
      originX="{:.12g}" originY="{:.12g}" originZ="0" slicesOrientation="Z">
  <channels>
    <channel type="DENSITY" bits="8" slices="density/slice%04d.png"/>
  </channels>
</grid>
)",
                                             frame_.size.x(), frame_.size.y(), report.layers,
                                             frame_.pitch.z() / 1000, metres.x(), metres.y()));
        zip_.finish();
    }

private:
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
