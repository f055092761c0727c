#include "ops/framework/shared_work.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/framework/plates.h"
#include "vdbtools/slice/shared_slices.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {

SharedGrid::SharedGrid(const Operator& op, const Operands& operands, const OptionTexts& given,
                       const Context& context)
    : invocation_(op, operands, given, context, {.meshes = false}) {
    if (op.bricks == nullptr) {
        std::vector<std::string> able;
        for (const Operator& other : operators()) {
            if (other.bricks != nullptr) able.push_back(other.name);
        }
        throw InvalidArgument(
            fmt::format("{} cannot work in bricks; only {} can", op.name, fmt::join(able, ", ")));
    }
    if (invocation_.arguments.flag("fog") ||
        invocation_.arguments.choice<SolidForm>("form") > SolidForm::LevelSet)
        throw InvalidArgument("tiles are level sets; give --fog or --form when they are merged");
    for (const char* option : {"half-width", "fill-interior", "name", "velocity-from", "unsigned"}) {
        if (given.contains(option) && given.at(option) != "false")
            throw InvalidArgument(fmt::format("tiles are plain level sets, and take no --{}", option));
    }
    for (size_t i = 0; i < invocation_.call.inputs.size(); ++i) {
        const Model& input = invocation_.call.inputs[i];
        const CarryOptions options =
            carryOptionsOf(invocation_.call, i, invocation_.arguments.text("attributes"));
        const Inheritance lost = inheritanceOf(input, options, invocation_.context);
        if (lost.attributes || lost.otherGrids.size() > 0)
            invocation_.context.warn(input.name +
                                     ": tiles hold the solid alone; the operator transfer can bring back its "
                                     "attributes and other grids");
    }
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

SharedPrint::SharedPrint(const Operator& op, const Operands& operands, const OptionTexts& given,
                         const Context& context, std::filesystem::path output, std::filesystem::path folder)
    : invocation_(op, operands, given, context, kPrintsAlone),
      output_(std::move(output)),
      folder_(std::move(folder)) {
    if (!op.writes || needsOf({output_}, invocation_.arguments).others) {
        throw InvalidArgument(fmt::format("{}: a print's name must end in one of {}, or in / for a folder",
                                          output_.string(), fmt::join(sliceExtensions(), " ")));
    }
    const Outputs trial({output_}, invocation_.arguments, invocation_.context);
    for (const char* option : {"supports", "full-color", "levels"}) {
        if (given.contains(option) && given.at(option) != "false")
            throw InvalidArgument(fmt::format(
                "a print with --{} is made layer after layer, and cannot be shared among workers", option));
    }
    invocation_.run();
    invocation_.named([&] {
        printable_ = invocation_.result.model.printable(invocation_.context);
        const Printer printer =
            Prints(invocation_.arguments, invocation_.context).printerOf(output_, printable_);
        const Printable placed =
            preparePlate(printable_, printer, plateOptionsOf(invocation_.arguments), invocation_.context)
                .printable;
        setup_.emplace(placed.bodies, SliceOptions{printer, placed.mixture}, invocation_.context);
    });
}

size_t SharedPrint::slabs() const {
    return slabCount(*setup_);
}

int SharedPrint::findFirstLit() {
    return invocation_.named([&] { return vdbtools::findFirstLit(*setup_, invocation_.context); });
}

Report SharedPrint::draw(Range slabs, int firstLit) {
    // The encoder needs an output, which is never committed.
    std::optional<OutputFile> file;
    std::optional<OutputFolder> folder;
    const std::unique_ptr<LayerSink> encoder =
        output_.has_filename()
            ? sliceWriter(file.emplace(folder_ / output_.filename()), setup_->layout().printer)
            : sliceWriter(folder.emplace(folder_ / "layers/"), printable_.materials);
    const auto store = [&](size_t slab, const std::string& bytes) {
        OutputFile part(pathOf(slab));
        part.write(bytes);
        part.commit();
    };
    invocation_.named([&] { cutSlabs(*setup_, slabs, firstLit, *encoder, store, invocation_.context); });
    return findingsOf(printable_);
}

Report SharedPrint::assemble(int firstLit) {
    const Context& context = invocation_.context;
    const auto load = [&](size_t slab) { return std::string(InputFile(pathOf(slab), context).bytes()); };
    Printable drawn = printable_;
    drawn.findings = nullptr;
    drawn.drawnElsewhere = [&](LayerSink& sink) { return joinSlabs(*setup_, firstLit, sink, load, context); };
    Outputs files({output_}, invocation_.arguments, context);
    return invocation_.named([&] {
        return files.write({.drawing = [&](const Context&) { return drawn; }}, invocation_.result.report);
    });
}

}  // namespace vdbtools::ops
