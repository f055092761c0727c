#pragma once

#include <list>

#include "ops/prints.h"
#include "vdbtools/io/output_file.h"
#include "vdbtools/io/output_folder.h"

namespace vdbtools::ops {

std::vector<Parameter> outputParameters();

/// Such as ".vdb".
std::vector<std::string> outputExtensions();

/// How a solid is stored in a .vdb or an image, in the order of --form.
enum class Form { Auto, LevelSet, Fog, Mask };

/// Whether --fog is given, or a --form other than auto.
bool asksForForm(const Arguments& arguments);

/// The grids that stand for a solid in a .vdb, as --form and --fog ask.
GridSet gridsOfSolid(const Grid& solid, const Arguments& arguments);

/// All that a .vdb of the product holds.
GridSet gridsOf(Product& product, const Arguments& arguments, const Context& context);

/// @throws InvalidArgument for a name that no format has, or options that contradict each other.
Wants wantsOf(const std::vector<std::filesystem::path>& outputs, const Arguments& arguments);

/// --beams, for operators that make struts.
Parameter beamsParameter();

/// @throws InvalidArgument if --beams is given, and no output can hold them.
void checkBeamsOutput(const Call& call);

/// The files that a product goes to. They are opened before the work, so that a bad name fails at once.
class Outputs {
public:
    /// @throws InvalidArgument; IoError
    Outputs(const std::vector<std::filesystem::path>& paths, const Arguments& arguments,
            const Context& context);

    /// No file takes its name until all are complete. Returns the names. Prints add to the report.
    std::vector<std::filesystem::path> write(Result& result, const Context& context);

private:
    void numberFiles(Product& product, const Context& context);
    void writeOne(OutputFile& file, Product& product, const Context& context) const;
    void writeGrids(OutputFile& file, Product& product, const Context& context) const;
    void writePicture(OutputFile& file, Product& product, const Context& context) const;
    ImageVolume imageFor(Product& product, const Context& context) const;

    const Arguments& arguments_;
    Prints prints_;
    std::list<OutputFile> files_;
    std::list<OutputFile> numbered_;
    std::list<OutputFolder> folders_;
};

}  // namespace vdbtools::ops
