#include "vdbtools/reconstruct/scan_bricks.h"

#include "vdbtools/brick/brick_surface.h"
#include "vdbtools/brick/joining.h"
#include "vdbtools/brick/message.h"
#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/handles.h"
#include "vdbtools/reconstruct/strays.h"

namespace vdbtools::recon {
namespace {

using EditList = std::vector<std::pair<Coord, float>>;

/// What a brick has of a shell.
struct ShellPart {
    std::array<std::optional<Coord>, 2> seeds;  ///< Beside it: a voxel of space, and one of material.
    CoordBox box{};
    double volume = 0;
    Backing backing{};
};

EditList editsNear(const VoxelEdits& edits, const CoordBox& voxels) {
    const CoordBox near = withHalo(voxels, 1);
    EditList found;
    std::copy_if(edits.lower_bound(near.min()), edits.upper_bound(near.max()), std::back_inserter(found),
                 [&](const auto& edit) { return near.contains(edit.first); });
    return found;
}

std::vector<LooseRegion> straysAmong(std::vector<ShellPart> parts, const Indices& wholeOf, double voxelSize) {
    for (size_t i = 0; i < parts.size(); ++i) {
        ShellPart& whole = parts[wholeOf[i]];
        if (wholeOf[i] == i) continue;
        whole.box.extend(parts[i].box);
        whole.volume += std::exchange(parts[i].volume, 0);
        whole.backing += parts[i].backing;
    }
    const size_t largest = std::ranges::max_element(parts, {}, &ShellPart::volume) - parts.begin();
    std::vector<LooseRegion> strays;
    for (size_t i = 0; i < parts.size(); ++i) {
        const std::optional<Coord>& seed = parts[i].seeds[parts[i].volume > 0 ? 1 : 0];
        if (wholeOf[i] == i && i != largest && seed && !parts[i].backing.isEnough(voxelSize))
            strays.push_back({*seed, parts[i].box});
    }
    return strays;
}

class ScanBricks final : public BrickedSolid {
public:
    ScanBricks(Scan scan, const FieldPtr& field, const Lattice& lattice)
        : BrickedSolid(lattice, field, rasterisedWindow(field, lattice)), scan_(std::move(scan)) {}

    Brick make(const BrickOrder& order, const Context& context) const override {
        EditList edits;
        std::vector<LooseRegion> strays;
        MessageReader(order.decisions)(edits, strays);
        Grid grid = window()(withHalo(reachOf(strays, withFarSides(order.voxels)), 1), context);
        HandleSuspects suspects;
        if (edits.empty() && strays.empty()) suspects = findHandleSuspects(grid, order.voxels, context);
        grid = withEdits(std::move(grid), {edits.begin(), edits.end()}, context);
        if (strays.empty()) {
            MessageWriter findings;
            describeShells(grid, order.voxels, findings(suspects.examined, suspects.curable), context);
            return {grid, findings.take()};
        }
        std::vector<Coord> seeds(strays.size());
        std::ranges::transform(strays, seeds.begin(), &LooseRegion::seed);
        const VoxelEdits inverted = invertRegions(grid, seeds, context);
        return {withEdits(std::move(grid), inverted, context)};
    }

    void direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                const Context& context) const override {
        std::vector<std::string> findings;
        VoxelEdits edits;
        std::vector<LooseRegion> strays;
        const auto redo = [&](const std::function<bool(const CoordBox&)>& changes) {
            const auto decide = [&](const CoordBox& brick) -> std::optional<std::string> {
                if (!changes(withFarSides(brick))) return std::nullopt;
                const std::vector<LooseRegion> near = regionsNear(strays, withFarSides(brick));
                return MessageWriter()(editsNear(edits, reachOf(near, withFarSides(brick))), near).take();
            };
            redoBricks(bricks, pass, decide, findings);
        };
        redo([](const CoordBox& /*voxels*/) { return true; });
        edits = repairHandles(gatherSuspects(findings), lattice().voxelSize, context).edits;
        redo([&](const CoordBox& voxels) { return !editsNear(edits, voxels).empty(); });
        strays = gatherStrays(findings);
        redo([&](const CoordBox& voxels) { return !regionsNear(strays, voxels).empty(); });
    }

private:
    static HandleSuspects readSuspects(MessageReader& findings) {
        HandleSuspects suspects;
        findings(suspects.examined, suspects.curable);
        return suspects;
    }

    static HandleSuspects gatherSuspects(const std::vector<std::string>& findings) {
        HandleSuspects all;
        for (const std::string& bytes : findings) {
            MessageReader brick(bytes);
            const HandleSuspects own = readSuspects(brick);
            all.examined += own.examined;
            all.curable.insert(all.curable.end(), own.curable.begin(), own.curable.end());
        }
        return all;
    }

    std::vector<LooseRegion> gatherStrays(const std::vector<std::string>& findings) const {
        std::vector<ShellPart> all;
        PartJoiner joiner;
        for (const std::string& bytes : findings) {
            MessageReader brick(bytes);
            readSuspects(brick);
            std::vector<ShellPart> parts;
            std::vector<BrickLink> links;
            brick(parts, links);
            joiner.add(parts.size(), links);
            all.insert(all.end(), parts.begin(), parts.end());
        }
        return straysAmong(std::move(all), joiner.finish(), lattice().voxelSize);
    }

    /// A vertex on one of the brick's sides links by the middle of its edge, in half voxels.
    void describeShells(const Grid& grid, const CoordBox& brick, MessageWriter& findings,
                        const Context& context) const {
        const Mesh mesh = surfaceIn(grid, brick, context);
        const Shells shells = findShells(mesh);
        std::vector<Indices> triangles(shells.shells.size());
        for (std::uint32_t i = 0; i < mesh.triangles.size(); ++i)
            triangles[shells.shellOfTriangle[i]].push_back(i);
        std::erase_if(triangles, [](const Indices& own) { return own.empty(); });

        const CoordBox inner(2 * brick.min().array() + 1, 2 * brick.max().array() + 1);
        const Vec3 apex = outline()->bounds().center();
        std::vector<bool> seen(mesh.vertices.size());
        std::vector<ShellPart> parts(triangles.size());
        std::vector<BrickLink> links;
        for (std::uint32_t shell = 0; shell < parts.size(); ++shell) {
            ShellPart& part = parts[shell];
            part.backing = Backing(scan_, lattice(), mesh, triangles[shell]);
            for (const bool material : {false, true}) {
                const Coord voxel =
                    voxelBeside(grid, mesh.vertices[mesh.triangles[triangles[shell][0]][0]], material);
                if (isInside(grid.value(voxel)) == material) part.seeds[material ? 1 : 0] = voxel;
            }
            for (const std::uint32_t i : triangles[shell]) {
                part.volume += coneVolume(mesh, mesh.triangles[i], apex);
                for (const std::uint32_t corner : mesh.triangles[i]) {
                    if (seen[corner]) continue;
                    seen[corner] = true;
                    const Eigen::Array3d index =
                        (mesh.vertices[corner] - lattice().origin) / lattice().voxelSize;
                    const CoordBox edge((index + 1e-5).floor().cast<int>(),
                                        (index - 1e-5).ceil().cast<int>());
                    part.box.extend(edge);
                    if (!inner.contains(edge.min() + edge.max()))
                        links.push_back({edge.min() + edge.max(), shell});
                }
            }
        }
        findings(parts, links);
    }

    Scan scan_;
};

}  // namespace

BrickedPtr scanBricks(Scan scan, const FieldPtr& field, double voxelSize) {
    return std::make_shared<ScanBricks>(std::move(scan), field, Lattice::around(field->bounds(), voxelSize));
}

}  // namespace vdbtools::recon
