// libFuzzer's target for every parser. An input is a file's name, a line end, and the file. Whatever it
// holds, a reader must return or throw one of the library's errors.

#include <unistd.h>

#include <fstream>
#include <numeric>

#include "ops/recipe/variables.h"
#include "vdbtools/core/error.h"
#include "vdbtools/expression/program.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/materials.h"
#include "vdbtools/io/print/print_formats.h"
#include "vdbtools/io/scene/scene_file.h"
#include "vdbtools/io/solver/beam_formats.h"
#include "vdbtools/io/zip.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools {

/// The real one would open any path that a scene names.
Scene readSolidNode(const std::filesystem::path& path, const ReadOptions&, const Context&) {
    throw BadInput(path.string() + ": the fuzzer reads no solids");
}

namespace {

/// In a folder of this process's own, since several may fuzz at once.
std::filesystem::path scratch(const std::string& name) {
    static const std::filesystem::path folder = [] {
        std::filesystem::path own = std::to_string(getpid());
        std::filesystem::create_directories(own / "stack");
        std::ofstream(own / "data.raw") << "12345678";  // For seeds that name another file.
        return own;
    }();
    return folder / name;
}

std::string saved(const std::string& name, std::string_view bytes) {
    std::ofstream(scratch(name), std::ios::binary) << bytes;
    return scratch(name);
}

/// Most of a small .vdb is empty masks, on which changes would be wasted. So in its input, a zero is followed
/// by the count of further ones.
std::string withZeros(std::string_view bytes) {
    std::string whole;
    for (size_t i = 0; i < bytes.size(); ++i) {
        whole += bytes[i];
        if (bytes[i] == 0 && ++i < bytes.size()) whole.append(static_cast<std::uint8_t>(bytes[i]), '\0');
    }
    return whole;
}

/// A checksum would stop every change to a model that is zipped already.
void readModelPart(std::string_view xml, const Context& context) {
    OutputFile file(scratch("model.3mf"));
    ZipWriter zip(file);
    zip.store(kUsualModelPart, xml);
    zip.finish();
    file.commit();
    readModel(file.path(), {}, context);
}

void expandAll(const ops::Variables& variables, const ops::YamlNode& node) {
    if (node.type == ops::YamlNode::Type::Text) variables.pathOf(variables.expand(node));
    for (const ops::YamlNode& item : node.items) expandAll(variables, item);
}

void readRecipe(const std::string& path, const Context& context) {
    const ops::Document recipe(path, context);
    expandAll(ops::Variables(recipe, {}).batch("").at(0), recipe.top());
}

/// Parses it, compiles it, and runs it on numbers and on ranges.
void readExpression(std::string_view text) {
    using detail::NumberKind;
    const detail::ExpressionProgram program = detail::compileExpression(
        Expression(std::string(text)),
        {.names = {{"P", {NumberKind::Double, 3}}, {"a", {NumberKind::Float}}, {"i", {NumberKind::Int}}}});
    const double input = 0.3;
    std::vector<double> values(program.tape.outputs.size());
    std::vector<double*> results(values.size());
    std::iota(results.begin(), results.end(), values.data());
    program.tape.run(std::vector(5, &input), results, 1);
    program.tape.range(std::vector<detail::NumberRange>(5, {-1, 2}));
}

void readAs(const std::string& name, std::string_view bytes, const Context& context) {
    if (name == "printer.json") {
        findPrinter(saved(name, bytes), context);
    } else if (name == "tile.json") {
        findTile(saved(name, bytes), context);
    } else if (name == "recipe.yaml") {
        readRecipe(saved(name, bytes), context);
    } else if (name == "expression") {
        readExpression(bytes);
    } else if (name == "part.model") {
        readModelPart(bytes, context);
    } else if (name == "slice.png") {
        for (const char* slice : {"stack/0.png", "stack/1.png"}) saved(slice, bytes);
        readModel(scratch("stack"), {}, context);
    } else if (name == "a.mtl") {
        saved(name, bytes);
        readModel(InputFile(scratch("a.obj"),
                            "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 1\nusemtl a\nf 1/1 2/1 3/1\n",
                            context));
    } else if (name == "lines.csv") {
        readModel(InputFile(name, std::string(bytes), context), {.tubes = true});
    } else if (name == "texture") {
        detail::readTexture(InputFile(name, std::string(bytes), context)).at(0.3F, 7);
    } else {
        // A point grid's attributes are decoded only when they are asked for.
        withPointGridsRead(
            readModel(InputFile(scratch(name), name.ends_with("vdb") ? withZeros(bytes) : std::string(bytes),
                                context)),
            {}, context);
    }
}

}  // namespace
}  // namespace vdbtools

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer names it.
extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
    static const vdbtools::ThreadLimit oneThread(1);
    const std::string_view input(data, size);
    const size_t nameEnd = input.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.");
    if (nameEnd >= size || input[nameEnd] != '\n') return 0;
    vdbtools::Context context;
    context.maxMemory = static_cast<size_t>(vdbtools::residentMemory() + 64e6);
    try {
        vdbtools::readAs(std::string(input.substr(0, nameEnd)), input.substr(nameEnd + 1), context);
    } catch (const vdbtools::Error&) {
        // A refusal is a right answer.
    }
    return 0;
}
