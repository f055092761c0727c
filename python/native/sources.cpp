// Shapes in memory, and the NumPy arrays over them.

#include "ops/inputs.h"
#include "ops/reports.h"
#include "python/native/binding.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/sampler.h"
#include "vdbtools/grid/vectors.h"
#include "vdbtools/io/scene_file.h"
#include "vdbtools/io/write.h"

namespace vdbtools::python {
namespace {

using ops::Source;

std::string kindOf(const Source& source) {
    constexpr std::array kKinds{"points", "mesh", "grids", "image", "scene", "beams", "tubes"};
    static_assert(kKinds.size() == std::variant_size_v<Contents>);
    return kKinds[source.contents.index()];
}

/// They are writable, for those that were made blank.
std::map<std::string, nb::ndarray<nb::numpy>> arraysOf(Source& source) {
    const nb::object owner = nb::find(source);
    if (auto* points = std::get_if<Points>(&source.contents)) {
        return {{"positions", viewOf<double>(points->positions, owner)},
                {"normals", viewOf<float>(points->normals, owner)},
                {"radii", viewOf<float>(points->radii, owner)}};
    }
    if (auto* mesh = std::get_if<Mesh>(&source.contents))
        return {{"vertices", viewOf<double>(mesh->vertices, owner)},
                {"faces", viewOf<std::uint32_t>(mesh->triangles, owner)}};
    auto& image = std::get<ImageVolume>(source.contents);
    const Eigen::Vector3<size_t> shape = image.size.cast<size_t>();
    const std::array<std::int64_t, 3> strides{1, image.size.x(),
                                              static_cast<std::int64_t>(image.sliceSize())};
    return {{"values", {image.values.data(), 3, shape.data(), owner, strides.data(), nb::dtype<float>()}},
            {"transform", {image.indexToWorld.data(), {4, 4}, owner, {1, 4}, nb::dtype<double>()}}};
}

Source blankPoints(size_t count, bool normals, bool radii) {
    return {"the points", Points{std::vector<Vec3>(count), std::vector<Vec3f>(normals ? count : 0),
                                 std::vector<float>(radii ? count : 0)}};
}

Source blankMesh(size_t vertices, size_t faces) {
    return {"the mesh", Mesh{std::vector<Vec3>(vertices), std::vector<Triangle>(faces)}};
}

Source blankImage(const std::array<int, 3>& size, bool distances) {
    ImageVolume image{.size = Coord(size.data()),
                      .values = {},
                      .content = distances ? ImageContent::Distance : ImageContent::Unknown};
    image.values.resize(image.count());
    return {"the image", std::move(image)};
}

/// With no `parts`, it may be any format.
Source parsed(const std::filesystem::path& name, const nb::bytes& bytes,
              const std::map<std::string, Source>& parts, bool tubes, const WatchPtr& watch) {
    std::string copy(bytes.c_str(), bytes.size());
    const nb::gil_scoped_release unlocked;
    const Context context = watch->context();
    const InputFile file(name, std::move(copy), context);
    if (parts.empty()) return {name, readContents(file, {.tubes = tubes})};
    const ops::Arguments none(ops::inputParameters(), {});
    ops::Call call{{}, none, context};
    std::map<std::string, Scene> scenes;
    for (auto [key, part] : parts) scenes.emplace(key, ops::SolidSource(part, call).asScene());
    return {name, readScene(file, scenes)};
}

Source denseBlock(const Source& source, const std::string& name, const WatchPtr& watch) {
    const auto& grids = std::get<GridSet>(source.contents);
    ImageVolume image = denseOf(grids, name, watch->context());
    if (Volume<float>(grids, name, "a dense block").gridClass() == GridClass::LevelSet)
        image.content = ImageContent::Distance;
    return {"the image", std::move(image)};
}

/// `values` has one column, or three for vectors.
void sampleGrid(const Source& source, const std::string& name,
                const nb::ndarray<const double, nb::shape<-1, 3>>& points,
                const nb::ndarray<float, nb::ndim<2>>& values, const WatchPtr& watch) {
    const auto& grids = std::get<GridSet>(source.contents);
    const Context context = watch->context();
    std::optional<Volume<Vec3f>> vectors;
    std::optional<ScalarSampler> numbers;
    values.shape(1) == 3 ? void(vectors.emplace(grids, name, "sampling", context))
                         : void(numbers.emplace(grids, name));
    Stage(context, "sample").forChunks(std::min(points.shape(0), values.shape(0)), 4096, 1, [&](Range chunk) {
        for (const size_t i : chunk) {
            const Vec3 point(points(i, 0), points(i, 1), points(i, 2));
            const Vec3f value = vectors ? sampleVectors(*vectors, point)
                                        : Vec3f::Constant(static_cast<float>(numbers->value(point)));
            for (int axis = 0; axis < (vectors ? 3 : 1); ++axis)
                values(i, axis) = point.hasNaN() ? NAN : value[axis];
        }
    });
}

Source vectorGrid(const nb::ndarray<const float, nb::shape<-1, -1, -1, 3>>& values,
                  const nb::ndarray<const double, nb::shape<4, 4>, nb::f_contig>& transform,
                  const std::string& name, const WatchPtr& watch) {
    const Coord size = Eigen::Vector3<size_t>(values.shape(0), values.shape(1), values.shape(2)).cast<int>();
    const auto valueAt = [&](const Coord& at) {
        const auto component = [&](int axis) { return values(at.x(), at.y(), at.z(), axis); };
        return Vec3f(component(0), component(1), component(2));
    };
    return {name, denseToVectors(size, Eigen::Affine3d(Eigen::Matrix4d::Map(transform.data())), name, valueAt,
                                 watch->context())};
}

void writeGridsAsTheyAre(const Source& source, const std::filesystem::path& path) {
    OutputFile file(path);
    writeVdb(file, std::get<GridSet>(source.contents));
    file.commit();
}

}  // namespace

void bindSources(nb::module_& module) {
    using namespace nb::literals;
    const auto gridsIn = [](const Source& source) { return std::get<GridSet>(source.contents); };
    const auto read = [](const std::string& name, const std::filesystem::path& path, const ops::Given& given,
                         const WatchPtr& watch) {
        const ops::Operator& op = ops::findOperator(name);
        return ops::readSource(op, path, ops::Arguments(op.allParameters(), given), watch->context());
    };
    const auto admitted = [](const Source& source, const WatchPtr& watch) {
        return Source{source.name, admitMesh(std::get<Mesh>(source.contents), source.name, watch->context())};
    };
    nb::class_<Source>(module, "Source")
        .def_static("read", read, "operator"_a, "path"_a, "given"_a, "watch"_a, WithoutGil())
        .def_static("parse", parsed, "name"_a, "data"_a, "parts"_a, "tubes"_a, "watch"_a)
        .def_static("blank_points", blankPoints, "count"_a, "normals"_a, "radii"_a)
        .def_static("blank_mesh", blankMesh, "vertices"_a, "faces"_a)
        .def_static("blank_image", blankImage, "size"_a, "distances"_a)
        .def_static("vectors", vectorGrid, "values"_a, "transform"_a, "name"_a, "watch"_a, WithoutGil())
        .def("write_vdb", writeGridsAsTheyAre, "path"_a, WithoutGil())
        .def("kind", kindOf)
        .def("arrays", arraysOf)
        .def("admitted", admitted, "watch"_a, WithoutGil())
        .def("holds_distances",
             [](const Source& source) {
                 return std::get<ImageVolume>(source.contents).content == ImageContent::Distance;
             })
        .def(
            "describe_grids", [=](const Source& source) { return textOf(ops::describe(gridsIn(source))); },
            WithoutGil())
        .def(
            "only",
            [=](const Source& source, const std::string& name) {
                return Source{name, gridsIn(source).only(name)};
            },
            "name"_a)
        .def("dense", denseBlock, "name"_a, "watch"_a, WithoutGil())
        .def("sample", sampleGrid, "name"_a, "points"_a, "values"_a.noconvert(), "watch"_a, WithoutGil());
}

}  // namespace vdbtools::python
