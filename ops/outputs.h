#pragma once

#include <list>

#include "ops/operator.h"
#include "vdbtools/io/output_file.h"

namespace vdbtools::ops {

std::vector<Parameter> outputParameters();

/// Such as ".vdb".
std::vector<std::string> outputExtensions();

/// The files that a solid goes to. They are opened before the work, so that a bad name fails at once.
class Outputs {
public:
    /// @throws InvalidArgument; IoError
    Outputs(const std::vector<std::filesystem::path>& paths, const Arguments& arguments);

    /// No file takes its name until all are complete.
    void write(Solid& solid, const Context& context);

private:
    void writeOne(OutputFile& file, Solid& solid, const Context& context) const;

    const Arguments& arguments_;
    std::list<OutputFile> files_;
};

}  // namespace vdbtools::ops
