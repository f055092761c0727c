// Shapes in memory, and the NumPy arrays over them.

#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "python/native/binding.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/sampler.h"
#include "vdbtools/grid/vectors.h"
#include "vdbtools/io/scene/scene_file.h"

namespace vdbtools::python {
namespace {

/// Python fills those that were made blank, before anything else sees them.
template <class Value>
Value& writable(const Lazy<Value>& lazy) {
    return const_cast<Value&>(*lazy);
}

/// They are writable, for those that were made blank.
std::map<std::string, nb::ndarray<nb::numpy>> arraysOf(Model& source) {
    const nb::object owner = nb::find(source);
    if (source.points) {
        Points& points = writable(source.points);
        return {{"positions", viewOf<double>(points.positions, owner)},
                {"normals", viewOf<float>(points.normals, owner)},
                {"radii", viewOf<float>(points.radii, owner)}};
    }
    if (source.mesh)
        return {{"vertices", viewOf<double>(writable(source.mesh).vertices, owner)},
                {"faces", viewOf<std::uint32_t>(writable(source.mesh).triangles, owner)}};
    ImageVolume& image = writable(source.image);
    const Eigen::Vector3<size_t> shape = image.size.cast<size_t>();
    const std::array<std::int64_t, 3> strides{1, image.size.x(),
                                              static_cast<std::int64_t>(image.sliceSize())};
    return {{"values", {image.values.data(), 3, shape.data(), owner, strides.data(), nb::dtype<float>()}},
            {"transform", {image.indexToWorld.data(), {4, 4}, owner, {1, 4}, nb::dtype<double>()}}};
}

/// Each has a row for each point or vertex, or else three rows for each triangle.
std::vector<std::tuple<std::string, nb::ndarray<nb::numpy>, bool>> attributeArraysOf(Model& source) {
    std::vector<std::tuple<std::string, nb::ndarray<nb::numpy>, bool>> arrays;
    for (Attribute& one : source.ownAttributes()) {
        const nb::dlpack::dtype type =
            withNumberType(one.type(), []<class Number>(Number) { return nb::dtype<Number>(); });
        const std::string name = ops::Report::parse(textOf(one.name));
        arrays.emplace_back(name,
                            nb::ndarray<nb::numpy>(one.row(0), {one.rows(), static_cast<size_t>(one.width())},
                                                   nb::find(source), {}, type),
                            one.onCorners);
    }
    return arrays;
}

/// A name, NumPy's name for a type, a width, and whether it is on corners.
using Layouts = std::vector<std::tuple<std::string, std::string, int, bool>>;

Attributes blankAttributes(const Layouts& layouts, size_t places, size_t faces) {
    Attributes attributes;
    for (const auto& [name, type, width, onCorners] : layouts)
        attributes.emplace_back(name, numberTypeNamed(type).value(), width, onCorners ? 3 * faces : places)
            .onCorners = onCorners;
    return attributes;
}

Model blankPoints(size_t count, bool normals, bool radii, const Layouts& layouts) {
    Points points{std::vector<Vec3>(count), std::vector<Vec3f>(normals ? count : 0),
                  std::vector<float>(radii ? count : 0)};
    return named(Model::of(std::move(points), blankAttributes(layouts, count, 0)), "the points");
}

Model blankMesh(size_t vertices, size_t faces, const Layouts& layouts) {
    return named(Model::of(Mesh{std::vector<Vec3>(vertices), std::vector<Triangle>(faces)},
                           blankAttributes(layouts, vertices, faces)),
                 "the mesh");
}

Model blankImage(const std::array<int, 3>& size, bool distances) {
    ImageVolume image{.size = Coord(size.data()),
                      .values = {},
                      .content = distances ? ImageContent::Distance : ImageContent::Unknown};
    image.values.resize(image.count());
    return named(Model::of(std::move(image)), "the image");
}

/// With no `parts`, it may be any format.
Model parsed(const std::filesystem::path& name, const nb::bytes& bytes,
             const std::map<std::string, Model>& parts, bool tubes, const WatchPtr& watch) {
    std::string copy(bytes.c_str(), bytes.size());
    const nb::gil_scoped_release unlocked;
    const Context context = watch->context();
    const InputFile file(name, std::move(copy), context);
    if (parts.empty()) return readModel(file, {.tubes = tubes});
    const ops::Arguments none(ops::inputParameters(), {});
    const SolidOptions options = ops::solidOptionsOf({{}, none, context});
    std::map<std::string, Scene> scenes;
    for (const auto& [key, part] : parts) scenes.emplace(key, detail::sceneNodeOf(part, options, context));
    return named(Model::of(readScene(file, scenes)), name);
}

Model denseBlock(const Model& source, const std::string& name, const WatchPtr& watch) {
    const auto& grids = *source.grids;
    ImageVolume image = denseOf(grids, name, watch->context());
    if (Volume<float>(grids, name, "a dense block").gridClass() == GridClass::LevelSet)
        image.content = ImageContent::Distance;
    return named(Model::of(std::move(image)), "the image");
}

/// `values` has one column, or three for vectors.
void sampleGrid(const Model& source, const std::string& name,
                const nb::ndarray<const double, nb::shape<-1, 3>>& points,
                const nb::ndarray<float, nb::ndim<2>>& values, const WatchPtr& watch) {
    const auto& grids = *source.grids;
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

Model vectorGrid(const nb::ndarray<const float, nb::shape<-1, -1, -1, 3>>& values,
                 const nb::ndarray<const double, nb::shape<4, 4>, nb::f_contig>& transform,
                 const std::string& name, const WatchPtr& watch) {
    const Coord size = Eigen::Vector3<size_t>(values.shape(0), values.shape(1), values.shape(2)).cast<int>();
    const auto valueAt = [&](const Coord& at) {
        const auto component = [&](int axis) { return values(at.x(), at.y(), at.z(), axis); };
        return Vec3f(component(0), component(1), component(2));
    };
    return named(Model::of(denseToVectors(size, Eigen::Affine3d(Eigen::Matrix4d::Map(transform.data())), name,
                                          valueAt, watch->context())),
                 name);
}

void writeGridsAsTheyAre(const Model& source, const std::filesystem::path& path) {
    OutputFile file(path);
    writeVdb(file, *source.grids);
    file.commit();
}

}  // namespace

void bindSources(nb::module_& module) {
    using namespace nb::literals;
    const auto gridsIn = [](const Model& source) { return *source.grids; };
    const auto read = [](const std::string& name, const std::filesystem::path& path,
                         const ops::OptionTexts& given, const WatchPtr& watch) {
        const ops::Operator& op = ops::findOperator(name);
        return ops::readInput(op, path, ops::Arguments(op.allParameters(), given), watch->context());
    };
    const auto admitted = [](const Model& source, const WatchPtr& watch) {
        return weldedModel(*source.mesh, source.ownAttributes(), source.name, watch->context());
    };
    nb::class_<Model>(module, "Source")
        .def_static("read", read, "operator"_a, "path"_a, "given"_a, "watch"_a, WithoutGil())
        .def_static("parse", parsed, "name"_a, "data"_a, "parts"_a, "tubes"_a, "watch"_a)
        .def_static("blank_points", blankPoints, "count"_a, "normals"_a, "radii"_a, "attributes"_a)
        .def_static("blank_mesh", blankMesh, "vertices"_a, "faces"_a, "attributes"_a)
        .def_static("blank_image", blankImage, "size"_a, "distances"_a)
        .def_static("vectors", vectorGrid, "values"_a, "transform"_a, "name"_a, "watch"_a, WithoutGil())
        .def("write_vdb", writeGridsAsTheyAre, "path"_a, WithoutGil())
        .def("kind", [](const Model& source) { return nameOf(source.kind); })
        .def("arrays", arraysOf)
        .def("attributes", attributeArraysOf)
        .def("admitted", admitted, "watch"_a, WithoutGil())
        .def("holds_distances",
             [](const Model& source) { return source.image->content == ImageContent::Distance; })
        .def(
            "describe_grids", [=](const Model& source) { return textOf(ops::describe(gridsIn(source))); },
            WithoutGil())
        .def(
            "only",
            [=](const Model& source, const std::string& name) {
                return named(Model::of(gridsIn(source).only(name)), name);
            },
            "name"_a)
        .def("dense", denseBlock, "name"_a, "watch"_a, WithoutGil())
        .def("sample", sampleGrid, "name"_a, "points"_a, "values"_a.noconvert(), "watch"_a, WithoutGil());
}

}  // namespace vdbtools::python
