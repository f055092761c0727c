// Beams for Abaqus and CalculiX, alone or joined to the shells of a skin.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <numbers>
#include <set>

#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/solver/shell_decks.h"
#include "vdbtools/mesh/triangle_tree.h"

namespace vdbtools {
namespace {

// The two solvers read a circle's size differently, so each section is the square of the same area.
void writeBeamSections(OutputFile& file, const Beams& beams, size_t elementsBefore) {
    constexpr double kStep = 1.01;  // Between the radii of sets.
    struct Section {
        detail::InpElementSet elements;
        double squares = 0;
    };
    std::map<std::pair<long, int>, Section> sections;  // By radius, and by an axis that is across the beams.
    for (size_t i = 0; i < beams.struts.size(); ++i) {
        int across = 0;
        (beams.nodes[beams.struts[i][0]] - beams.nodes[beams.struts[i][1]]).cwiseAbs().minCoeff(&across);
        const double radius = beams.radii[i].mean();
        Section& section =
            sections[{std::lround(std::log(radius / beams.radii[0].mean()) / std::log(kStep)), across}];
        section.elements.add(elementsBefore + i);
        section.squares += radius * radius;
    }
    file.write("** The job defines *MATERIAL, NAME=LATTICE.\n");
    size_t number = 0;
    for (const auto& [key, section] : sections) {
        const double radius = std::sqrt(section.squares / static_cast<double>(section.elements.count));
        file.write(fmt::format(
            "** Round struts of radius {1:.7g}\n*ELSET, ELSET=STRUTS{0}{2}\n"
            "*BEAM SECTION, ELSET=STRUTS{0}, MATERIAL=LATTICE, SECTION=RECT\n{3:.7g}, {3:.7g}\n{4:.1f}\n",
            ++number, radius, section.elements.lines, radius / std::numbers::inv_sqrtpi,
            fmt::join(Vec3(Vec3::Unit(key.second)), ", ")));
    }
}

/// The beams over the shell's nodes and then their own. Each node that the skin holds gives way to the
/// nearest corner of a shell element, so that the joint carries moments too.
Beams joinedToSkin(const BeamModel& model, size_t shellNodes, const Context& context) {
    const Mesh& skin = model.skin->mesh;
    std::vector<Vec3> held(model.onSkin.size());
    std::ranges::transform(model.onSkin, held.begin(),
                           [&](std::uint32_t node) { return model.beams.nodes.at(node); });
    const std::vector<TriangleTree::Nearest> feet = TriangleTree(skin, context).nearest(held);
    constexpr std::uint32_t kFree = -1;
    std::vector<std::uint32_t> numbers(model.beams.nodes.size(), kFree);
    for (size_t i = 0; i < held.size(); ++i) {
        numbers[model.onSkin[i]] = std::ranges::min(
            skin.triangles[feet[i].triangle], {},
            [&](std::uint32_t corner) { return (skin.vertices[corner] - held[i]).squaredNorm(); });
    }
    Beams joined{skin.vertices, {}, {}};
    joined.nodes.resize(shellNodes, Vec3::Zero());
    for (size_t i = 0; i < numbers.size(); ++i) {
        if (numbers[i] != kFree) continue;
        numbers[i] = joined.nodes.size();
        joined.nodes.push_back(model.beams.nodes[i]);
    }
    std::set<std::pair<std::uint32_t, std::uint32_t>> known;
    for (size_t i = 0; i < model.beams.struts.size(); ++i) {
        const Beams::Ends ends(numbers[model.beams.struts[i][0]], numbers[model.beams.struts[i][1]]);
        if (ends[0] == ends[1] || !known.emplace(ends.minCoeff(), ends.maxCoeff()).second) continue;
        joined.struts.push_back(ends);
        joined.radii.push_back(model.beams.radii[i]);
    }
    return joined;
}

}  // namespace

void writeInpBeams(OutputFile& file, const Beams& beams, const Context& context) {
    writeInp(file, Faces(beams.nodes, beams.struts), context);
    writeBeamSections(file, beams, 0);
}

void detail::writeBeamModelInp(OutputFile& file, const BeamModel& model, const Context& context) {
    if (!model.skin) return writeInpBeams(file, bareBeamsOf(model, file, context), context);
    if (!model.skinIsAll)
        context.warn(file.path().string() +
                     ": it has no elements for the solid regions; the beams run on through them");
    const InpCounts shell = writeShellInpOf("LATTICE", file, *model.skin, context);
    const Beams beams = joinedToSkin(model, shell.nodes, context);
    if (beams.nodes.size() > shell.nodes) file.write("*NODE, NSET=NALL\n");
    writeItems(file, beams.nodes.size() - shell.nodes, context, [&](size_t i) {
        return fmt::format("{}, {:.13g}\n", shell.nodes + i + 1,
                           fmt::join(beams.nodes[shell.nodes + i], ", "));
    });
    if (beams.struts.empty()) return;
    file.write("*ELEMENT, TYPE=B31, ELSET=EALL\n");
    writeItems(file, beams.struts.size(), context, [&](size_t i) {
        return fmt::format("{}, {}, {}\n", shell.elements + i + 1, beams.struts[i][0] + 1,
                           beams.struts[i][1] + 1);
    });
    writeBeamSections(file, beams, shell.elements);
}

}  // namespace vdbtools
