#include <fmt/format.h>

#include "ops/framework/volumes.h"
#include "vdbtools/volume/volume_edit.h"

namespace vdbtools::ops {
namespace {

EditOptions editOptionsOf(const Arguments& arguments) {
    EditOptions options{.keep = arguments.text("keep"),
                        .drop = arguments.text("drop"),
                        .renames = arguments.pairs("rename", "velocity=vel"),
                        .grids = arguments.has("grids") ? arguments.text("grids") : "*",
                        .dilate = arguments.integer("dilate").value_or(0),
                        .extend = arguments.flag("extend"),
                        .erode = arguments.integer("erode").value_or(0),
                        .fill = arguments.vector("fill"),
                        .box = arguments.box("box"),
                        .floodFill = arguments.flag("flood-fill"),
                        .prune = arguments.number("prune"),
                        .half = arguments.text("half"),
                        .full = arguments.text("full")};
    if (arguments.has("class")) options.gridClass = arguments.choice<GridClass>("class");
    if (arguments.has("vector-type")) options.vectorType = arguments.choice<VectorType>("vector-type");
    for (const auto& [key, text] : arguments.pairs("metadata", "shot=42")) options.metadata[key] = text;
    for (const auto& [key, text] : arguments.pairs("file-metadata", "shot=42"))
        options.fileMetadata[key] = text;
    if (options.box && !options.fill) throw InvalidArgument("--box needs a value to --fill it with");
    if (options.extend && options.dilate == 0) throw InvalidArgument("--extend needs --dilate");
    for (const auto& [name, newName] : options.renames) {
        if (newName.empty()) throw InvalidArgument(fmt::format("--rename needs a new name for '{}'", name));
    }
    return options;
}

Result runEdit(Call& call) {
    return resultOfVolumes(editVolumes(gatherGrids(call), editOptionsOf(call.arguments), call.context), call);
}

}  // namespace

Operator declareEdit() {
    return {
        .name = "edit",
        .summary = "Gather, pick and rename grids, and change their bookkeeping.",
        .details =
            "Nothing is resampled. The steps are taken in the order below, so patterns after --rename mean "
            "the "
            "new names. Of grids with one name, the second is name[1].",
        .example = "blob.vdb wind.vdb --drop 'surface[1]' --rename gradient=vel --half vel -o cache.vdb",
        .inputs = {volumeInput("IN", "Files of grids.", Count::OneOrMore)},
        .parameters =
            {textOption("keep", "PATTERN",
                        "The grids to keep: names with commas between, in which * is any text.")
                 .byDefault("*"),
             textOption("drop", "PATTERN", "Those to leave out."),
             textOption("rename", "OLD=NEW", "May be repeated.").repeated(),
             textOption("grids", "PATTERN",
                        "Those that the options from here to --prune change. By default all."),
             choiceOption("class", {"unknown", "level-set", "fog", "staggered"}, "Set their class."),
             choiceOption("vector-type", {"invariant", "gradient", "normal", "velocity", "position"},
                          "Set how their vectors turn with a transform."),
             textOption("metadata", "KEY=VALUE",
                        "Set an entry of theirs, or with no value, remove it. May be repeated.")
                 .repeated(),
             integerOption(
                 "dilate", 0, 1024,
                 "Grow the active region by this many steps across faces. A level set's band widens."),
             flagOption("extend", "Give each voxel that --dilate adds the mean of its active neighbours."),
             integerOption("erode", 0, 1024,
                           "Shrink the active region. What leaves it becomes the background."),
             numbersOption("fill", "X,Y,Z",
                           "Give all active voxels this value. One number serves for all components.")
                 .orOneForAll(),
             numbersOption("box", "X0,Y0,Z0,X1,Y1,Z1",
                           "Fill the voxels between these corners instead, and make them active."),
             flagOption("flood-fill", "Give a level set's inactive voxels the sign of the band round them."),
             numberOption("prune", "T",
                          "Voxels within this of the background become inactive, and leaves that vary no "
                          "more become tiles.")
                 .fromZero(),
             textOption("half", "PATTERN", "Save these grids as halves."),
             textOption("full", "PATTERN", "Save these in their full precision."),
             textOption("file-metadata", "KEY=VALUE",
                        "Set or remove an entry of the file's. May be repeated.")
                 .repeated()},
        .run = runEdit,
        .check = [](const Call& call) { editOptionsOf(call.arguments); },
        .family = Family::Volumes};
}

}  // namespace vdbtools::ops
