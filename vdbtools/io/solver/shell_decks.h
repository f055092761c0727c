#pragma once

// What the writers of shell models share. It is internal.

#include "vdbtools/io/solver/shell_formats.h"
#include "vdbtools/midsurface/shell_elements.h"

namespace vdbtools::detail {

/// `lineOf(i)` gives each item's text.
template <class LineOf>
void writeItems(OutputFile& file, size_t count, const Context& context, const LineOf& lineOf) {
    file.writeChunks(count, 4096, context, [&](Range chunk, std::string& text) {
        for (const size_t i : chunk) text += lineOf(i);
    });
}

/// A term of a linear constraint, whose terms add up to zero.
struct TieTerm {
    size_t node;  ///< Its number in the deck.
    int freedom;  ///< 1 to 3.
    double factor;
};

/// Three for each tie, each with the tied node first. The solids' nodes have the numbers after `shellNodes`.
std::vector<std::vector<TieTerm>> tieEquationsOf(const ShellModel& model, size_t shellNodes);

void warnOfStiffTriangles(const OutputFile& file, const Context& context);

void writeShellInp(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                   const Context& context);
/// How many a deck has so far.
struct InpCounts {
    size_t nodes = 0;
    size_t elements = 0;
};

/// Of a material that the job defines. The mesh's vertices are the first nodes.
InpCounts writeShellInpOf(std::string_view material, OutputFile& file, const ShellModel& model,
                          const Context& context);

/// With its skin as shells, if it has one.
void writeBeamModelInp(OutputFile& file, const BeamModel& model, const Context& context);

void writeShellBdf(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                   const Context& context);

}  // namespace vdbtools::detail
