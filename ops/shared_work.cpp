#include "ops/shared_work.h"

#include <fmt/format.h>

#include "ops/outputs.h"
#include "vdbtools/io/slab_store.h"
#include "vdbtools/io/write.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {

SharedGrid::SharedGrid(const Operator& op, Operands operands, const Given& given, const Context& context)
    : invocation_(op, std::move(operands), given, context, {.meshes = false}) {
    if (op.bricks == nullptr) {
        std::vector<std::string> able;
        for (const Operator& other : operators()) {
            if (other.bricks != nullptr) able.push_back(other.name);
        }
        throw InvalidArgument(
            fmt::format("{} cannot work in bricks; only {} can", op.name, fmt::join(able, ", ")));
    }
    if (invocation_.arguments.flag("fog") || invocation_.arguments.choice<Form>("form") > Form::LevelSet)
        throw InvalidArgument("tiles are level sets; give --fog or --form when they are merged");
    bricked_ = invocation_.named([&] { return op.bricks(invocation_.call); });
}

TileSummary SharedGrid::writeTile(const BrickOrder& order, const std::filesystem::path& path) const {
    const Context& context = invocation_.context;
    Brick brick = solid().make(order, context);
    context.requireMemory(static_cast<double>(brick.grid.leafOrigins().size()) * kLeafBytes, "a tile");
    brick.grid = cropped(brick.grid, order.voxels);
    TileSummary summary{std::move(brick.findings), brick.grid.leafOrigins().size(),
                        brick.grid.activeVoxelCount()};
    summary.material = holdsMaterial(brick.grid);
    summary.written = summary.material || summary.leaves > 0;
    if (!summary.written) return summary;
    OutputFile file(path);
    writeVdb(file, brick.grid, {.compression = invocation_.arguments.choice<VdbCompression>("compression")},
             context);
    file.commit();
    return summary;
}

Report SharedGrid::direct(const std::vector<CoordBox>& bricks, const BrickPass& pass) const {
    invocation_.named([&] { solid().direct(bricks, pass, invocation_.context); });
    return bricked_.report ? *bricked_.report : Report::object();
}

SharedPrint::SharedPrint(const Operator& op, Operands operands, const Given& given, const Context& context,
                         std::filesystem::path output, std::filesystem::path folder)
    : invocation_(op, std::move(operands), given, context, kPrintsAlone),
      output_(std::move(output)),
      folder_(std::move(folder)) {
    if (!op.writes || wantsOf({output_}, invocation_.arguments).others) {
        throw InvalidArgument(fmt::format("{}: a print's name must end in one of {}, or in / for a folder",
                                          output_.string(), fmt::join(sliceExtensions(), " ")));
    }
    const Outputs trial({output_}, invocation_.arguments, invocation_.context);
    invocation_.named([&] {
        invocation_.result = op.run(invocation_.call);
        printable_ = invocation_.result.product.printable(invocation_.context);
        frame_ = frameOf(printable_.bodies,
                         Prints(invocation_.arguments, invocation_.context).printerOf(output_, printable_));
    });
}

Report SharedPrint::draw(Range slabs) {
    for (size_t i = 0; i < printable_.bodies.size(); ++i)
        invocation_.named(
            [&] { storeSlabs(*printable_.bodies[i], frame_, slabs, stemOf(i), invocation_.context); });
    return printable_.report ? *printable_.report : Report::object();
}

Report SharedPrint::assemble() {
    Printable stored = printable_;
    stored.report = nullptr;
    for (size_t i = 0; i < stored.bodies.size(); ++i)
        stored.bodies[i] = storedBody(*stored.bodies[i], stemOf(i));
    Result result{invocation_.result.report, {.makePrintable = [&] { return stored; }}};
    Outputs files({output_}, invocation_.arguments, invocation_.context);
    const auto written = invocation_.named([&] { return files.write(result, invocation_.context); });
    result.report["outputs"] = written;
    return result.report;
}

}  // namespace vdbtools::ops
