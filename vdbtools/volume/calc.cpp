#include "vdbtools/volume/calc.h"

#include <fmt/format.h>

#include "vdbtools/core/bits.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/expression/program.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/sampling.h"

namespace vdbtools {
namespace detail {
namespace {

using NamedVoxels = std::map<std::string, Voxels>;

void warnOfNonFinite(size_t count, std::string_view noun, const Context& context) {
    if (count > 0)
        context.warn(
            fmt::format("the expression gave NaN or an infinity, as a division by zero does, for {} or more",
                        counted(count, noun)));
}

/// Runs a program on one lattice, for those of its results that lie there.
class VoxelCalculation {
public:
    /// `results` are places among the program's writes. A new grid is active where any of `region` is.
    VoxelCalculation(const ExpressionProgram& program, const NamedVoxels& grids, std::vector<size_t> results,
                     const std::vector<VoxelLayout>& layouts, const std::vector<const Voxels*>& region)
        : program_(program), results_(std::move(results)), space_(layouts[results_[0]].space) {
        const auto find = [&](const std::string& name) {
            return grids.contains(name) ? &grids.at(name) : nullptr;
        };
        for (const NameInProgram& read : program.reads) sources_.push_back(find(read.name));
        for (const size_t i : results_) {
            layouts_.push_back(layouts[i]);
            olds_.push_back(find(program.writes[i].name));
            olds_.back() != nullptr ? covered_.push_back(olds_.back()) : void(region_ = region);
        }
        covered_.insert(covered_.end(), region_.begin(), region_.end());
    }

    std::vector<Voxels> run(const Context& context) {
        CoordBox domain;
        for (const Voxels* grid : covered_) domain.extend(grid->extent());
        std::vector<Voxels> made = remakeAll(
            layouts_, domain, [&](const CoordBox& box) { return fillingOf(box); },
            [&](const Coord& origin, std::span<VoxelLeaf> leaves) { fill(origin, leaves); }, context);
        warnOfNonFinite(nonFinite_, "voxel", context);
        return made;
    }

private:
    Filling fillingOf(const CoordBox& box) const {
        Filling filling = Filling::Background;
        for (const Voxels* grid : covered_) filling = std::max(filling, grid->fillingOf(box));
        const auto isActive = [&](const Voxels* grid) { return grid->block(box.min()).active[0] != 0; };
        if (filling != Filling::Uniform || std::ranges::none_of(covered_, isActive)) return filling;
        const auto varies = [&](const Voxels* source) {
            if (source == nullptr) return true;
            const bool shared = source->space().sharesVoxelsWith(space_);
            return source->fillingOf(
                       shared ? box : voxelsRound(space_.seenFrom(source->space(), centresOf(box)))) ==
                   Filling::Varied;
        };
        return std::ranges::any_of(sources_, varies) ? Filling::Varied : Filling::Uniform;
    }

    void readInput(size_t input, const Coord& origin, VoxelLeaf& leaf) const {
        const Voxels* source = sources_[input];
        if (source != nullptr && source->space().sharesVoxelsWith(space_)) return source->read(origin, leaf);
        const bool indices = program_.reads[input].name == kIndexName;
        if (source == nullptr && (indices || space_.isLinear())) {
            const Eigen::Affine3d map = indices ? Eigen::Affine3d::Identity() : space_.indexToWorld();
            for (int i = 0; i < 3 * kLeafVoxels; i += kLeafSize) {
                const int k = i / kLeafVoxels;
                const Coord first = origin + leafOffset(i % kLeafVoxels);
                const double across = map(k, 0) * first.x() + map(k, 1) * first.y() + map(k, 3);
                for (int z = 0; z < kLeafSize; ++z)
                    leaf.values[k][i % kLeafVoxels + z] = across + map(k, 2) * (first.z() + z);
            }
            return;
        }
        std::optional<VoxelSampler> sampler;
        if (source != nullptr) sampler.emplace(*source);
        for (int i = 0; i < kLeafVoxels; ++i) {
            const Vec3 world = space_.toWorld((origin + leafOffset(i)).cast<double>().eval());
            const Vec3 value =
                sampler ? sampler->at(source->space().toIndex(world), Interpolation::Nearest).value : world;
            for (int k = 0; k < 3; ++k) leaf.values[k][i] = value[k];
        }
    }

    void fill(const Coord& origin, std::span<VoxelLeaf> leaves) {
        LeafMask fresh{};
        for (const Voxels* grid : region_)
            std::ranges::transform(fresh, grid->block(origin).active, fresh.begin(), std::bit_or());
        for (size_t n = 0; n < leaves.size(); ++n) {
            olds_[n] != nullptr ? olds_[n]->read(origin, leaves[n])
                                : leaves[n].fill({Vec3::Zero(), false}, layouts_[n].width);
            if (olds_[n] == nullptr) leaves[n].active = fresh;
        }
        if (std::ranges::all_of(leaves, [](const VoxelLeaf& leaf) { return leaf.active == kNoVoxels; }))
            return;

        thread_local Buffer<VoxelLeaf> scratch;
        scratch.resize(program_.reads.size() + program_.writes.size());
        std::vector<const double*> inputs;
        std::vector<double*> outputs;
        for (size_t i = 0; i < sources_.size(); ++i) {
            readInput(i, origin, scratch[i]);
            for (int k = 0; k < program_.reads[i].type.width; ++k)
                inputs.push_back(scratch[i].values[k].data());
        }
        VoxelLeaf* const values = &scratch[sources_.size()];
        for (size_t i = 0; i < program_.writes.size(); ++i) {
            for (int k = 0; k < program_.writes[i].type.width; ++k)
                outputs.push_back(values[i].values[k].data());
        }
        program_.tape.run(inputs, outputs, kLeafVoxels);
        for (size_t n = 0; n < leaves.size(); ++n) {
            for (int k = 0; k < layouts_[n].width; ++k)
                store(values[results_[n]].values[k], leaves[n].active, leaves[n].values[k]);
        }
    }

    void store(const LeafOf<double>& values, const LeafMask& active, LeafOf<double>& to) {
        if (!std::isfinite(Eigen::Array<double, kLeafVoxels, 1>::Map(values.data()).sum()))
            forSetBits(active, [&](size_t i) {
                nonFinite_ += !std::isfinite(values[i]) && std::isfinite(to[i]) ? 1 : 0;
            });
        active == kAllVoxels ? void(to = values) : forSetBits(active, [&](size_t i) { to[i] = values[i]; });
    }

    const ExpressionProgram& program_;
    std::vector<size_t> results_;
    VoxelSpace space_;
    std::vector<VoxelLayout> layouts_;
    std::vector<const Voxels*> sources_;  ///< Null for the position and the index.
    std::vector<const Voxels*> olds_;     ///< Null for a new grid.
    std::vector<const Voxels*> region_;
    std::vector<const Voxels*> covered_;
    std::atomic<size_t> nonFinite_ = 0;
};

ExpressionScope scopeOfGrids(const NamedVoxels& grids, double frame) {
    using enum NumberKind;
    ExpressionScope scope{
        .names = {{"P", {Double, 3}}, {kIndexName, {Int, 3}}}, .readOnly = {"P"}, .frame = frame};
    for (const auto& [name, voxels] : grids) {
        constexpr std::array kKinds{Float, Double, Int, Int, Bool, Bool};
        scope.names.insert(
            {name, {kKinds[static_cast<size_t>(voxels.layout().type)], voxels.layout().width}});
    }
    return scope;
}

VoxelLayout layoutOfNew(const NameInProgram& written, const Voxels& like) {
    using enum VoxelType;
    constexpr std::array kTypes{Bool, Int32, Float, Double};
    VoxelLayout layout{written.name, like.space(), kTypes[static_cast<size_t>(written.type.kind)],
                       written.type.width};
    if (layout.width == 1 && !layout.holdsLabels() &&
        (like.layout().gridClass == GridClass::Fog || layout.name == "density"))
        layout.gridClass = GridClass::Fog;
    return layout;
}

/// The grids whose voxels a new one gets.
std::vector<const Voxels*> regionOfNew(const NamedVoxels& grids, std::vector<std::string> names,
                                       const std::vector<std::string>& all) {
    std::erase_if(names, [&](const std::string& name) { return !grids.contains(name); });
    if (names.empty())
        names.push_back(
            *std::ranges::find_if(all, [&](const std::string& name) { return grids.contains(name); }));
    std::vector<const Voxels*> region;
    for (const std::string& name : names) {
        if (grids.at(name).space().sharesVoxelsWith(grids.at(names[0]).space()))
            region.push_back(&grids.at(name));
    }
    return region;
}

}  // namespace
}  // namespace detail

GridSet calculate(GridSet grids, const Expression& expression, double frame, const Context& context) {
    using namespace detail;
    NamedVoxels named;
    for (const std::string& name : grids.names()) {
        if (name != "P" && holdsVolume(grids.only(name))) named.emplace(name, voxelsOf(grids.only(name)));
    }
    if (named.empty()) return grids;
    const ExpressionProgram program = compileExpression(expression, scopeOfGrids(named, frame));
    const std::vector<const Voxels*> region = regionOfNew(named, expression.names(), grids.names());
    std::vector<VoxelLayout> layouts;
    for (const NameInProgram& written : program.writes) {
        if (!named.contains(written.name) && grids.contains(written.name))
            throw BadInput(fmt::format("grid '{}' holds points, and cannot be assigned to", written.name));
        layouts.push_back(named.contains(written.name) ? named.at(written.name).layout()
                                                       : layoutOfNew(written, *region[0]));
    }
    std::vector<GridSet> made(layouts.size());
    for (size_t first = 0; first < layouts.size(); ++first) {
        std::vector<size_t> together;
        for (size_t i = first; i < layouts.size(); ++i) {
            if (made[i].size() == 0 && made[first].size() == 0 &&
                layouts[i].space.sharesVoxelsWith(layouts[first].space))
                together.push_back(i);
        }
        if (together.empty()) continue;
        const std::vector<Voxels> results =
            VoxelCalculation(program, named, together, layouts, region).run(context);
        for (size_t n = 0; n < together.size(); ++n) {
            made[together[n]] = results[n].alone();
            if (const auto old = named.find(program.writes[together[n]].name); old != named.end())
                checkBandHolds(old->second, results[n], context);
        }
    }
    for (const GridSet& one : made) grids = grids.joined(one);
    return grids;
}

void calculate(std::vector<Vec3>& positions, Attributes& attributes, const Expression& expression,
               double frame, const Context& context) {
    using namespace detail;
    using enum NumberKind;
    ExpressionScope scope{.names = {{"P", {Double, 3}}, {"ptnum", {Int, 1}}},
                          .readOnly = {"ptnum"},
                          .frame = frame,
                          .noun = "attribute"};
    for (const Attribute& one : attributes) {
        if (one.width() <= 3)
            scope.names.insert({one.name,
                                {one.isWhole()                     ? Int
                                 : one.type() == NumberType::Float ? Float
                                                                   : Double,
                                 one.width() == 1 ? 1 : 3}});
    }
    const ExpressionProgram program = compileExpression(expression, scope);
    Attributes all{Attribute::of<double>("P", positions)};
    all.insert(all.end(), attributes.begin(), attributes.end());
    Attributes made;
    for (const auto& [name, type] : program.writes) {
        constexpr std::array kTypes{NumberType::UInt8, NumberType::Int32, NumberType::Float,
                                    NumberType::Double};
        const Attribute* old = scope.names.contains(name) ? findAttribute(all, name) : nullptr;
        made.push_back(old != nullptr ? old->blank(positions.size())
                                      : Attribute(name, kTypes[static_cast<size_t>(type.kind)], type.width,
                                                  positions.size()));
    }
    std::atomic<size_t> nonFinite = 0;
    Stage(context, "calc").forChunks(positions.size(), 4096, 1, [&](Range chunk) {
        std::vector<std::vector<double>> columns;
        std::vector<const double*> inputs;
        std::vector<double*> outputs;
        for (const auto& [name, type] : program.reads) {
            const Attribute* from = name == "ptnum" ? nullptr : findAttribute(all, name);
            for (int k = 0; k < type.width; ++k) {
                std::vector<double>& column = columns.emplace_back(chunk.size());
                for (const size_t i : chunk)
                    column[i - chunk.first] = from == nullptr     ? static_cast<double>(i)
                                              : k < from->width() ? from->number(i, k)
                                                                  : 0;
                inputs.push_back(column.data());
            }
        }
        while (outputs.size() < program.tape.outputs.size())
            outputs.push_back(columns.emplace_back(chunk.size()).data());
        program.tape.run(inputs, outputs, chunk.size());
        for (size_t n = 0, column = 0; n < made.size(); column += program.writes[n++].type.width) {
            for (int k = 0; k < made[n].width(); ++k) {
                const std::span<const double> values(outputs[column + k], chunk.size());
                for (const size_t i : chunk) made[n].setNumber(i, k, values[i - chunk.first]);
                nonFinite +=
                    std::ranges::count_if(values, [](double value) { return !std::isfinite(value); });
            }
        }
    });
    warnOfNonFinite(nonFinite, "point", context);
    for (Attribute& one : made) {
        const auto old = std::ranges::find(attributes, one.name, &Attribute::name);
        if (one.name == "P") {
            std::copy_n(one.numbers<Vec3>(), positions.size(), positions.begin());
        } else {
            (old != attributes.end() ? *old : attributes.emplace_back(one)) = one;
        }
    }
}

}  // namespace vdbtools
