// Shell models for CalculiX and Abaqus.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/solver/shell_decks.h"
#include "vdbtools/midsurface/mending.h"
#include "vdbtools/midsurface/shell_warnings.h"

namespace vdbtools::detail {
namespace {

constexpr std::string_view kPlaceholder = "STEEL";

class ShellInpWriter {
public:
    ShellInpWriter(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                   const Context& context, std::string_view material = kPlaceholder)
        : file_(file),
          material_(material),
          model_(model),
          options_(options),
          context_(context),
          elements_(shellElementsOf(model)),
          nodes_(model.mesh.vertices),
          thickness_(model.thickness),
          midNumbers_(model.midNodes.size()) {
        if (options.quadratic) numberMidNodes();
        nodes_.insert(nodes_.end(), model.solids.nodes.begin(), model.solids.nodes.end());
    }

    InpCounts write() {
        file_.write("** vdbtools\n*NODE, NSET=NALL\n");
        // A number may have 20 characters. Ties need all the digits that fit, or they resist a rigid motion.
        writeItems(file_, nodes_.size(), context_,
                   [&](size_t i) { return fmt::format("{}, {:.13g}\n", i + 1, fmt::join(nodes_[i], ", ")); });
        writeShellElements();
        writeSolids();
        writeSets();
        file_.write("*NODAL THICKNESS\n");
        writeItems(file_, thickness_.size(), context_,
                   [&](size_t i) { return fmt::format("{}, {:.9g}\n", i + 1, thickness_[i]); });
        if (material_ == kPlaceholder)
            file_.write(
                "** A placeholder steel, in millimetres, newtons and tonnes.\n*MATERIAL, "
                "NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.85e-9\n");
        writeSections();
        return {nodes_.size(), elements_.size() + model_.solids.hexahedra.size()};
    }

private:
    /// The diagonals of quadrilaterals have none.
    void numberMidNodes() {
        for (const ShellElement& element : elements_) {
            for (int i = 0; i < element.sides; ++i) midNumbers_[element.midNodes[i]] = 1;
        }
        for (size_t i = 0; i < midNumbers_.size(); ++i) {
            if (midNumbers_[i] == 0) continue;
            nodes_.push_back(model_.midNodes[i]);
            thickness_.push_back(model_.midThickness[i]);
            midNumbers_[i] = nodes_.size();
        }
    }

    std::string_view typeOf(int sides) const {
        if (!options_.quadratic) return sides == 3 ? "S3" : "S4";
        return sides == 4 ? "S8R" : options_.solver == ShellSolver::Abaqus ? "STRI65" : "S6";
    }

    void writeShellElements() {
        for (const int sides : {3, 4}) {
            const Indices own =
                indicesWhere(elements_.size(), [&](size_t e) { return elements_[e].sides == sides; });
            if (own.empty()) continue;
            if (typeOf(sides) == "S3" && 2 * own.size() > elements_.size() &&
                options_.solver == ShellSolver::Calculix)
                warnOfStiffTriangles(file_, context_);
            file_.write(fmt::format("*ELEMENT, TYPE={}, ELSET=EALL\n", typeOf(sides)));
            writeItems(file_, own.size(), context_, [&](size_t k) {
                const ShellElement& element = elements_[own[k]];
                std::vector<size_t> numbers{own[k] + 1};
                for (int i = 0; i < sides; ++i) numbers.push_back(element.corners[i] + 1);
                for (int i = 0; i < sides && options_.quadratic; ++i)
                    numbers.push_back(midNumbers_[element.midNodes[i]]);
                return fmt::format("{}\n", fmt::join(numbers, ", "));
            });
        }
    }

    void writeSolids() {
        const ShellSolids& solids = model_.solids;
        if (solids.hexahedra.empty()) return;
        file_.write("*ELEMENT, TYPE=C3D8I, ELSET=EALL\n");
        writeItems(file_, solids.hexahedra.size(), context_, [&](size_t h) {
            std::array<std::uint32_t, 8> numbers = solids.hexahedra[h];
            for (std::uint32_t& number : numbers) number += thickness_.size() + 1;
            return fmt::format("{}, {}\n", elements_.size() + h + 1, fmt::join(numbers, ", "));
        });
        const std::vector<std::vector<TieTerm>> equations = tieEquationsOf(model_, thickness_.size());
        InpElementSet tied;
        for (const ShellSolids::Tie& tie : solids.ties) tied.add(thickness_.size() + tie.node);
        if (!equations.empty())
            file_.write(fmt::format("** A job cannot constrain these nodes.\n*NSET, NSET=TIED{}\n*EQUATION\n",
                                    tied.lines));
        writeItems(file_, equations.size(), context_, [&](size_t e) {
            constexpr size_t kTermsInLine = 3;
            std::string text = std::to_string(equations[e].size());
            for (size_t i = 0; i < equations[e].size(); ++i) {
                const TieTerm& term = equations[e][i];
                text += fmt::format("{}{}, {}, {:.13g}", i % kTermsInLine == 0 ? "\n" : ", ", term.node,
                                    term.freedom, term.factor);
            }
            return text + '\n';
        });
    }

    void writeSet(std::string_view name, const InpElementSet& set) {
        if (set.count > 0) file_.write(fmt::format("*ELSET, ELSET={}{}\n", name, set.lines));
    }

    void writeSets() {
        std::vector<InpElementSet> sheets(model_.sheets);
        InpElementSet doubtful;
        for (size_t e = 0; e < elements_.size(); ++e) {
            sheets[model_.sheetOf[elements_[e].triangles[0]]].add(e);
            if (elements_[e].doubtful) doubtful.add(e);
        }
        for (size_t i = 0; i < sheets.size(); ++i) writeSet(fmt::format("SHEET{}", i + 1), sheets[i]);
        writeSet("DOUBTFUL", doubtful);
    }

    void writeSections() {
        InpElementSet nodal;
        std::map<float, InpElementSet> uniform;
        for (size_t e = 0; e < elements_.size(); ++e)
            (elements_[e].uniform ? uniform[elements_[e].thickness] : nodal).add(e);
        InpElementSet solids;
        for (size_t h = 0; h < model_.solids.hexahedra.size(); ++h) solids.add(elements_.size() + h);
        const bool alone = material_ == kPlaceholder && uniform.empty() && solids.count == 0;
        if (!alone) writeSet("SHELLS", nodal);
        if (nodal.count > 0) {
            file_.write(fmt::format("*SHELL SECTION, ELSET={}, MATERIAL={}, NODAL THICKNESS\n{:.6g}\n",
                                    alone ? "EALL" : "SHELLS", material_, elements_[0].thickness));
        }
        size_t number = 0;
        for (const auto& [thickness, set] : uniform) {
            writeSet(fmt::format("ROOT{}", ++number), set);
            file_.write(fmt::format("*SHELL SECTION, ELSET=ROOT{}, MATERIAL={}\n{:.9g}\n", number, material_,
                                    thickness));
        }
        writeSet("SOLIDS", solids);
        if (solids.count > 0)
            file_.write(fmt::format("*SOLID SECTION, ELSET=SOLIDS, MATERIAL={}\n", material_));
    }

    OutputFile& file_;
    std::string_view material_;
    const ShellModel& model_;
    ShellFileOptions options_;
    const Context& context_;
    std::vector<ShellElement> elements_;
    std::vector<Vec3> nodes_;
    std::vector<float> thickness_;    ///< Of the shell's nodes, which come first.
    std::vector<size_t> midNumbers_;  ///< In the deck, or zero.
};

}  // namespace

InpCounts writeShellInpOf(std::string_view material, OutputFile& file, const ShellModel& model,
                          const Context& context) {
    return ShellInpWriter(file, model, {}, context, material).write();
}

void writeShellInp(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                   const Context& context) {
    if (!model.doubtful.empty() || model.midNodesOf.empty())
        return void(ShellInpWriter(file, model, options, context).write());
    // It has not been put to the solver's test, as a whole medial surface has not.
    ShellModel mended = model;
    ShellRepairs repairs;
    medial::detail::makeSolvable(mended, repairs);
    medial::detail::warnOfDoubtful(mended, repairs, context);
    ShellInpWriter(file, mended, options, context).write();
}

}  // namespace vdbtools::detail
