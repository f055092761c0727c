#pragma once

// The colours and textures of a mesh's materials, which become its `Cd`.

#include "vdbtools/io/mesh/geometry_formats.h"

namespace vdbtools::detail {

struct SurfaceMaterial {
    std::string name{};
    std::optional<Vec3f> colour{};
    std::string texture{};  ///< The name of a picture, which takes the colour's place.
};

/// Those of an OBJ's .mtl file. What is no colour or texture is passed over.
std::vector<SurfaceMaterial> readMaterialLibrary(const InputFile& file);

/// The file that another one names, as it was typed, or with its backslashes turned, or by its last part
/// alone. Exporters leave the paths of their own machines there.
std::optional<std::filesystem::path> fileNamedBy(const std::filesystem::path& naming, std::string name);

/// Those of an mtllib line that exist. It has one name, which may have spaces, or else several.
std::vector<std::filesystem::path> librariesNamedBy(const std::filesystem::path& naming,
                                                    std::string_view line);

/// The libraries that an .obj names near its start, or the textures of an .mtl or a .ply, as far as they
/// exist.
std::vector<std::filesystem::path> filesOfMaterials(const std::filesystem::path& path);

/// A PNG or a JPEG picture.
/// @throws BadInput; TooLarge
Texture readTexture(const InputFile& file);

/// One for each material. It is empty if that has none, or with a warning, if it cannot be read.
std::vector<Texture> texturesBeside(const std::filesystem::path& naming,
                                    const std::vector<SurfaceMaterial>& materials, const Context& context);

/// Gives the triangles `Cd` from their materials, and from their `uv` in the textures. A material beyond the
/// list is none. Colours that the vertices have yield only to a texture.
void paintWithMaterials(Geometry& geometry, const std::vector<SurfaceMaterial>& materials,
                        const Indices& materialOf, std::vector<Texture> textures,
                        const std::string& library = {});

}  // namespace vdbtools::detail
