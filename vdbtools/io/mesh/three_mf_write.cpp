#include <fmt/compile.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/io/zip.h"

namespace vdbtools {
namespace {

/// `writeLine(i, to)` returns the end of what it wrote.
template <class WriteLine>
void appendXmlLines(DeflateStream& stream, size_t count, const Context& context, const WriteLine& writeLine) {
    stream.appendChunks(count, 8192, context, [&](Range chunk, std::string& text) {
        constexpr size_t kLongestLine = 128;
        text.resize(chunk.size() * kLongestLine);
        char* end = text.data();
        for (const size_t i : chunk) end = writeLine(i, end);
        text.resize(end - text.data());
    });
}

/// The beams' nodes are the vertices from `first` on. Readers drop beams shorter than `minlength`.
void appendBeamLattice(DeflateStream& model, const Beams& beams, std::uint32_t first,
                       const Context& context) {
    const float radius = beams.radii[0][0];
    model.append(fmt::format("<b:beamlattice radius=\"{}\" minlength=\"{}\" cap=\"sphere\">\n<b:beams>\n",
                             radius, radius / 10000));
    appendXmlLines(model, beams.struts.size(), context, [&](size_t i, char* to) {
        const Beams::Ends ends = beams.struts[i].array() + first;
        const Eigen::Vector2f& radii = beams.radii[i];
        to = fmt::format_to(to, FMT_COMPILE("<b:beam v1=\"{}\" v2=\"{}\""), ends[0], ends[1]);
        if ((radii.array() != radius).any())
            to = fmt::format_to(to, FMT_COMPILE(" r1=\"{}\" r2=\"{}\""), radii[0], radii[1]);
        return fmt::format_to(to, FMT_COMPILE("/>\n"));
    });
    model.append("</b:beams>\n</b:beamlattice>\n");
}

/// Appends the group of the distinct colours, and returns the entry of each row.
Indices appendColourGroup(DeflateStream& model, const Attribute& colours, const Context& context) {
    const Attribute bytes = detail::colourBytes(colours);
    Indices entries(bytes.rows());
    forEach(entries.size(), kLightGrain, [&](size_t i) {
        const auto* rgb = bytes.numbers<std::uint8_t>(i);
        entries[i] = rgb[0] << 16 | rgb[1] << 8 | rgb[2];
    });
    const Indices palette = distinctIndices(entries);
    forEach(entries.size(), kLightGrain,
            [&](size_t i) { entries[i] = std::ranges::lower_bound(palette, entries[i]) - palette.begin(); });
    model.append("<m:colorgroup id=\"2\">\n");
    appendXmlLines(model, palette.size(), context, [&](size_t i, char* to) {
        return fmt::format_to(to, FMT_COMPILE("<m:color color=\"#{:06X}\"/>\n"), palette[i]);
    });
    model.append("</m:colorgroup>\n");
    return entries;
}

/// `colours` may be null.
void write3mfModel(OutputFile& file, const Mesh& mesh, const Attribute* colours, const Beams& beams,
                   const Context& context) {
    const std::string declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
    constexpr double kPackedLineBytes = 20;
    context.requireMemory(
        kPackedLineBytes * static_cast<double>(mesh.vertices.size() + mesh.triangles.size() +
                                               beams.nodes.size() + beams.struts.size()),
        "writing " + file.path().string());
    DeflateStream model;
    model.append(
        declaration +
        R"(<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02")" +
        (beams.struts.empty()
             ? ""
             : R"( xmlns:b="http://schemas.microsoft.com/3dmanufacturing/beamlattice/2017/02" requiredextensions="b")") +
        (colours == nullptr ? ""
                            : R"( xmlns:m="http://schemas.microsoft.com/3dmanufacturing/material/2015/02")") +
        ">\n<resources>\n");
    const Indices entries = colours != nullptr ? appendColourGroup(model, *colours, context) : Indices();
    model.append(fmt::format("<object id=\"1\" type=\"model\"{}>\n<mesh>\n<vertices>\n",
                             colours != nullptr ? R"( pid="2" pindex="0")" : ""));
    const auto writeVertex = [](const auto& v, char* to) {
        return fmt::format_to(to, FMT_COMPILE("<vertex x=\"{}\" y=\"{}\" z=\"{}\"/>\n"), v.x(), v.y(), v.z());
    };
    for (const std::span<const Vec3> vertices : {std::span(mesh.vertices), std::span(beams.nodes)}) {
        const bool floats = floatsSuffice(vertices);
        appendXmlLines(model, vertices.size(), context, [&](size_t i, char* to) {
            return floats ? writeVertex(Vec3f(vertices[i].cast<float>()), to) : writeVertex(vertices[i], to);
        });
    }
    model.append("</vertices>\n<triangles>\n");
    appendXmlLines(model, mesh.triangles.size(), context, [&](size_t i, char* to) {
        const Triangle& t = mesh.triangles[i];
        to = fmt::format_to(to, FMT_COMPILE("<triangle v1=\"{}\" v2=\"{}\" v3=\"{}\""), t[0], t[1], t[2]);
        if (colours != nullptr) to = std::copy_n(" pid=\"2\"", 8, to);
        for (int k = 0; k < 3 && colours != nullptr; ++k)
            to = fmt::format_to(to, FMT_COMPILE(" p{}=\"{}\""), k + 1, entries[colours->rowAt(mesh, i, k)]);
        return std::copy_n("/>\n", 3, to);
    });
    model.append("</triangles>\n");
    if (!beams.struts.empty()) appendBeamLattice(model, beams, mesh.vertices.size(), context);
    model.append("</mesh>\n</object>\n</resources>\n<build>\n<item objectid=\"1\"/>\n</build>\n</model>\n");

    ZipWriter zip(file);
    zip.add("[Content_Types].xml",
            declaration +
                R"(<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">)"
                R"(<Default Extension="rels" )"
                R"(ContentType="application/vnd.openxmlformats-package.relationships+xml"/>)"
                R"(<Default Extension="model" )"
                R"(ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>)");
    zip.add(kRelationshipsPart,
            declaration +
                R"(<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">)"
                R"(<Relationship Target="/3D/3dmodel.model" Id="rel0" )"
                R"(Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>)"
                "</Relationships>");
    zip.add(kUsualModelPart, model);
    zip.finish();
}

}  // namespace

void write3mf(OutputFile& file, const Mesh& mesh, const Context& context) {
    write3mfModel(file, mesh, nullptr, {}, context);
}

void write3mfWithBeams(OutputFile& file, const Mesh& mesh, const Beams& beams, const Context& context) {
    write3mfModel(file, mesh, nullptr, beams, context);
}

void detail::write3mfSurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context) {
    write3mfModel(file, surface.mesh, findAttribute(surface.attributes, "Cd"), {}, context);
}

}  // namespace vdbtools
