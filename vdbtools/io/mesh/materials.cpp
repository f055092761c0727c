#include "vdbtools/io/mesh/materials.h"

#include <fmt/format.h>
#include <turbojpeg.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/image/png_decoder.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools::detail {
namespace {

/// What follows map_Kd: options with their numbers or switches, and then a name, which may have spaces.
std::string_view textureName(const InputFile& file, std::string_view line) {
    while ((line = trim(line)).starts_with('-')) {
        const std::string_view option = takeWord(line);
        bool changes = false;
        for (std::string_view rest = line, word; !(word = takeWord(rest)).empty() && !rest.empty();
             line = rest) {
            if (!parseNumber(word) && word != "on" && word != "off") break;
            changes = changes || (option == "-s" && parseNumber(word) != 1) ||
                      (option == "-o" && parseNumber(word) != 0);
        }
        if (changes) file.warn(fmt::format("a texture's option {} is not applied", option));
    }
    return line;
}

Texture blankTexture(const InputFile& file, size_t width, size_t height) {
    if (width * height / 8 / kMostDeflation > file.bytes().size())
        file.fail("it is far too small for its size in pixels");
    file.requireRoom(static_cast<double>(width * height), 3);
    return {static_cast<int>(width), static_cast<int>(height), Buffer<std::uint8_t>(3 * width * height)};
}

}  // namespace

std::vector<SurfaceMaterial> readMaterialLibrary(const InputFile& file) {
    std::vector<SurfaceMaterial> materials;
    for (std::string_view text = file.text(); !text.empty();) {
        std::string_view line = takeLine(text);
        const std::string keyword = lowerCase(takeWord(line));
        if (keyword == "newmtl") materials.push_back({std::string(withoutComment(line))});
        if (materials.empty()) continue;
        if (keyword == "map_kd")
            materials.back().texture = textureName(file, trim(line.substr(0, line.find(" #"))));
        if (keyword != "kd") continue;
        // One number is a grey, and a spectrum is not read.
        const std::optional<double> red = parseNumber(takeWord(line));
        if (red)
            materials.back().colour = Vec3{*red, parseNumber(takeWord(line)).value_or(*red),
                                           parseNumber(takeWord(line)).value_or(*red)}
                                          .cast<float>();
    }
    return materials;
}

std::optional<std::filesystem::path> fileNamedBy(const std::filesystem::path& naming, std::string name) {
    if (name.size() > 1 && name.starts_with('"') && name.ends_with('"'))
        name = name.substr(1, name.size() - 2);
    const std::filesystem::path typed = name;
    std::ranges::replace(name, '\\', '/');
    for (const std::filesystem::path& tried :
         {typed, std::filesystem::path(name), std::filesystem::path(name).filename()}) {
        const std::filesystem::path path = std::filesystem::path(".") / naming.parent_path() / tried;
        if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
            return path.lexically_normal();
    }
    return std::nullopt;
}

std::vector<std::filesystem::path> librariesNamedBy(const std::filesystem::path& naming,
                                                    std::string_view line) {
    if (const auto whole = fileNamedBy(naming, std::string(line))) return {*whole};
    std::vector<std::filesystem::path> paths;
    while (!line.empty()) {
        if (const auto path = fileNamedBy(naming, std::string(takeWord(line)))) paths.push_back(*path);
    }
    return paths;
}

std::vector<std::filesystem::path> filesOfMaterials(const std::filesystem::path& path) {
    std::vector<std::filesystem::path> files;
    if (!matchesPattern(".obj,.mtl,.ply", extensionOf(path))) return files;
    try {
        const Context quiet;
        const InputFile file(path, quiet);
        for (std::string_view text = file.text().substr(0, 1 << 20); !text.empty();) {
            std::string_view line = takeLine(text);
            const std::string keyword = lowerCase(takeWord(line));
            if (keyword == "end_header") break;
            if (keyword == "mtllib")
                std::ranges::move(librariesNamedBy(path, trim(line)), std::back_inserter(files));
            if (keyword != "map_kd" && (keyword != "comment" || lowerCase(takeWord(line)) != "texturefile"))
                continue;
            if (const auto texture = fileNamedBy(path, std::string(textureName(file, line))))
                files.push_back(*texture);
        }
    } catch (const Error&) {
        // Reading it will fail too, and say why.
    }
    return files;
}

Texture readTexture(const InputFile& file) {
    const std::string_view bytes = file.bytes();
    if (bytes.starts_with("\x89PNG")) {
        PngDecoder decoder(file);
        Texture texture = blankTexture(file, decoder.width(), decoder.height());
        decoder.decode(PngDecoder::Pixels::Rgb8, std::as_writable_bytes(std::span(texture.rgb)));
        return texture;
    }
    const std::unique_ptr<void, int (*)(void*)> decoder(tjInitDecompress(), &tjDestroy);
    const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
    int width = 0;
    int height = 0;
    int unused = 0;
    if (tjDecompressHeader3(decoder.get(), data, bytes.size(), &width, &height, &unused, &unused) != 0 ||
        width < 1 || height < 1)
        file.fail("it is no PNG or JPEG picture");
    Texture texture = blankTexture(file, width, height);
    if (tjDecompress2(decoder.get(), data, bytes.size(), texture.rgb.data(), width, 0, height, TJPF_RGB,
                      TJFLAG_LIMITSCANS) != 0)
        file.fail(fmt::format("it cannot be read as a JPEG picture: {}", tjGetErrorStr2(decoder.get())));
    return texture;
}

std::vector<Texture> texturesBeside(const std::filesystem::path& naming,
                                    const std::vector<SurfaceMaterial>& materials, const Context& context) {
    std::vector<Texture> textures(materials.size());
    std::vector<std::string> faults(materials.size());
    forEach(materials.size(), 1, [&](size_t i) {
        if (materials[i].texture.empty()) return;
        try {
            const std::optional<std::filesystem::path> path = fileNamedBy(naming, materials[i].texture);
            if (!path)
                throw BadInput(
                    fmt::format("{}: its texture '{}' is missing", naming.string(), materials[i].texture));
            textures[i] = readTexture(InputFile(*path, context));
        } catch (const BadInput& error) {
            faults[i] = error.what();
        } catch (const IoError& error) {
            faults[i] = error.what();
        }
    });
    for (const std::string& fault : faults) {
        if (!fault.empty()) context.warn(fault + ", so those colours are left out");
    }
    return textures;
}

void paintWithMaterials(Geometry& geometry, const std::vector<SurfaceMaterial>& materials,
                        const Indices& materialOf, std::vector<Texture> textures,
                        const std::string& library) {
    const Attribute* own = findAttribute(geometry.attributes, "Cd");
    const Attribute* uv = findAttribute(geometry.attributes, "uv");
    const bool textured = uv != nullptr && uv->width() == 2 &&
                          std::ranges::any_of(textures, [](const Texture& one) { return !one.rgb.empty(); });
    // Exporters give a mesh that has no colours one grey material.
    const auto isPlain = [&](const SurfaceMaterial& one) {
        return !one.colour || (one.colour->isConstant(one.colour->x()) && one.colour == materials[0].colour);
    };
    if (!textured && (own != nullptr || std::ranges::all_of(materials, isPlain))) return;

    textures.resize(materials.size() + 1);
    for (size_t i = 0; i < materials.size(); ++i) textures[i].material = materials[i].name;
    Attribute colours("Cd", NumberType::Float, 3, 3 * materialOf.size());
    Attribute places("places", NumberType::Float, 3, textured ? colours.rows() : 0);
    forEach(colours.rows(), kLightGrain, [&](size_t i) {
        const auto numberOf = [&](const Attribute& one, int k) {
            return static_cast<float>(one.number(one.onCorners ? i : geometry.triangles[i / 3].data()[i % 3],
                                                 std::min(k, one.width() - 1)));
        };
        const size_t material = std::min<size_t>(materialOf[i / 3], materials.size());
        auto colour = Vec3f::Map(colours.numbers<float>(i));
        colour = own != nullptr ? Vec3f(numberOf(*own, 0), numberOf(*own, 1), numberOf(*own, 2))
                                : (material < materials.size() ? materials[material].colour : std::nullopt)
                                      .value_or(Vec3f::Constant(kNoColour));
        if (!textured) return;
        const Vec3f place = Vec3f::Map(places.numbers<float>(i)) =
            Vec3f(numberOf(*uv, 0), numberOf(*uv, 1), static_cast<float>(material));
        if (!textures[material].rgb.empty()) colour = textures[material].at(place.x(), place.y());
    });
    colours.onCorners = true;
    if (textured)
        colours.texturing = std::make_shared<Texturing>(
            Texturing{places, std::make_shared<std::vector<Texture>>(std::move(textures)), library});
    std::erase_if(geometry.attributes, [](const Attribute& one) { return one.name == "Cd"; });
    geometry.attributes.insert(geometry.attributes.begin(), colours);
}

}  // namespace vdbtools::detail
