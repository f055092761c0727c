#pragma once

// The outputs that are layers for a printer.

#include "ops/framework/operator.h"
#include "vdbtools/io/print/print_formats.h"
#include "vdbtools/plate/plate.h"

namespace vdbtools::ops {

std::vector<Parameter> printParameters();

/// Whether any of those was given.
bool asksForPrint(const Arguments& arguments);

/// What is known of it so far.
Report findingsOf(const Printable& printable);

/// Outputs that share their printer are written in one pass.
class Prints {
public:
    /// @throws InvalidArgument; BadInput for a printer's file.
    Prints(const Arguments& arguments, const Context& context);

    /// @throws InvalidArgument if the format cannot hold the printer's layers.
    void add(OutputFile& file);
    void add(OutputFolder& folder);

    /// The same checks, with no file open.
    void check(const std::vector<std::filesystem::path>& outputs) const;

    /// The one that write() would use for that output.
    Printer printerOf(const std::filesystem::path& output, const Printable& printable) const;

    /// Adds what was printed to the report. If the solid has been turned, drilled or supported, it returns
    /// the model that the other outputs are to take instead.
    std::optional<Model> write(const Model& given, Report& report) const;

private:
    using Target = std::variant<OutputFile*, OutputFolder*>;

    /// Writes the targets that have that printer, of which `printers` has one for each.
    SliceReport writeFor(const Printer& printer, const std::vector<Printer>& printers,
                         const Printable& printable) const;

    /// `chosenPitch` is called if neither a printer nor the options give the pixels' size.
    Printer printerFor(const std::filesystem::path& output, const std::function<double()>& chosenPitch) const;

    const Arguments& arguments_;
    const Context& context_;
    std::optional<Printer> given_;
    std::vector<Target> targets_;
};

/// The first input, a mesh or beams, as it is. It becomes a grid or a body only if an output asks for that.
Model passedOn(Call& call);

/// Prints take `body`. The `usual` result is made only if there are other outputs.
Result withBody(const Call& call, const std::function<BodyPtr()>& body, const std::function<Result()>& usual);

}  // namespace vdbtools::ops
