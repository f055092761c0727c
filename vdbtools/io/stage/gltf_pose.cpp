#include "vdbtools/io/stage/gltf_pose.h"

#include <fmt/format.h>

#include "vdbtools/io/mesh/geometry_formats.h"

namespace vdbtools::detail {
namespace {

Eigen::Affine3d affineOfColumns(const Eigen::Matrix4d& matrix) {
    Eigen::Affine3d map(matrix);
    map.makeAffine();
    return map;
}

/// Each list is empty, or has its three or four numbers.
Eigen::Affine3d mapOfParts(std::span<const double> move, std::span<const double> turn,
                           std::span<const double> scale) {
    Eigen::Affine3d map = Eigen::Affine3d::Identity();
    if (!move.empty()) map.translate(Vec3(move.data()));
    if (!turn.empty()) map.rotate(Eigen::Quaterniond(turn.data()).normalized());
    if (!scale.empty()) map.scale(Vec3(scale.data()));
    return map;
}

Eigen::Affine3d mapOfNode(const GltfFile& gltf, int index) {
    const GltfNode& node = gltf.model.nodes[index];
    const auto fits = [](const std::vector<double>& numbers, size_t count) {
        return numbers.empty() || numbers.size() == count;
    };
    if (!fits(node.matrix, 16) || !fits(node.translation, 3) || !fits(node.rotation, 4) ||
        !fits(node.scale, 3))
        gltf.file.fail(fmt::format("the transform of node {} has too few or too many numbers", index));
    return node.matrix.empty() ? mapOfParts(node.translation, node.rotation, node.scale)
                               : affineOfColumns(Eigen::Matrix4d(node.matrix.data()));
}

}  // namespace

GltfPose::GltfPose(const GltfFile& gltf) : gltf_(gltf), toWorld_(gltf.model.nodes.size()) {
    const GltfDocument& model = gltf.model;
    if (model.turned) top_.linear() = gltfUpright().transpose();
    std::vector<int> parents(model.nodes.size(), -1);
    for (int node = 0; node < std::ssize(parents); ++node) {
        for (const int child : model.nodes[node].children) {
            if (gltf.item(parents, child, "node") >= 0)
                gltf.file.fail(fmt::format("node {} has two parents", child));
            parents[child] = node;
        }
    }
    std::vector<int> order;
    for (int node = 0; node < std::ssize(parents); ++node) {
        if (parents[node] < 0) order.push_back(node);
    }
    std::vector<std::uint8_t> inScene(parents.size(), model.scenes.empty() ? 1 : 0);
    if (!model.scenes.empty()) {
        for (const int node : gltf.item(model.scenes, model.defaultScene, "scene")) {
            gltf.item(inScene, node, "node");
            inScene[node] = 1;
        }
    }
    for (size_t next = 0; next < order.size(); ++next) {
        const int node = order[next];
        toWorld_[node] = (parents[node] < 0 ? top_ : toWorld_[parents[node]]) * mapOfNode(gltf, node);
        if (parents[node] >= 0) inScene[node] |= inScene[parents[node]];
        if (inScene[node] != 0 && model.nodes[node].mesh >= 0) shown_.push_back(node);
        std::ranges::copy(model.nodes[node].children, std::back_inserter(order));
    }
    if (order.size() < parents.size()) gltf.file.fail("its nodes go round in a circle");
    if (model.scenes.size() > 1)
        gltf.file.warn(fmt::format("only the default one of its {} scenes is read", model.scenes.size()));
    if (model.animated)
        gltf.file.context().note(gltf.file.path().string() +
                                 ": its animations are not played, so it is in its rest pose");
}

std::vector<Eigen::Affine3d> GltfPose::placementsOf(int node) const {
    const GltfNode& own = gltf_.model.nodes[node];
    if (own.skin >= 0) return {Eigen::Affine3d::Identity()};
    if (own.instances.empty()) return {toWorld_[node]};
    constexpr std::array kNames{"TRANSLATION", "ROTATION", "SCALE"};
    std::array<std::optional<Attribute>, 3> parts;
    std::optional<size_t> count;
    for (size_t k = 0; k < kNames.size(); ++k) {
        if (!own.instances.contains(kNames[k])) continue;
        const int accessor = own.instances.at(kNames[k]);
        count = count.value_or(gltf_.item(gltf_.model.accessors, accessor, "accessor").count);
        parts[k] = gltf_.floatsOf(accessor, *count, k == 1 ? 4 : 3).convertedTo(NumberType::Double);
    }
    gltf_.file.requireRoom(static_cast<double>(count.value_or(1)), sizeof(Eigen::Affine3d));
    std::vector<Eigen::Affine3d> maps(count.value_or(1));
    for (size_t i = 0; i < maps.size(); ++i) {
        const auto rowOf = [&](const std::optional<Attribute>& part) {
            return part ? std::span(part->numbers<double>(i), part->width()) : std::span<const double>();
        };
        maps[i] = toWorld_[node] * mapOfParts(rowOf(parts[0]), rowOf(parts[1]), rowOf(parts[2]));
    }
    return maps;
}

std::vector<Eigen::Affine3d> GltfPose::skinOf(int node, const GltfPrimitive& primitive,
                                              size_t vertices) const {
    if (gltf_.model.nodes[node].skin < 0) return {};
    const GltfSkin& skin = gltf_.item(gltf_.model.skins, gltf_.model.nodes[node].skin, "skin");
    std::vector<Eigen::Affine3d> joints;
    joints.reserve(skin.joints.size());
    for (const int joint : skin.joints) joints.push_back(gltf_.item(toWorld_, joint, "node"));
    if (skin.inverseBindMatrices >= 0) {
        const size_t stored = gltf_.item(gltf_.model.accessors, skin.inverseBindMatrices, "accessor").count;
        const Attribute binds = gltf_.floatsOf(skin.inverseBindMatrices, std::max(stored, joints.size()), 16);
        for (size_t i = 0; i < joints.size(); ++i)
            joints[i] = joints[i] * affineOfColumns(Eigen::Matrix4f(binds.numbers<float>(i)).cast<double>());
    }
    gltf_.file.requireRoom(static_cast<double>(vertices), sizeof(Eigen::Affine3d));
    std::vector<Eigen::Affine3d> maps(vertices, Eigen::Affine3d(Eigen::Matrix4d::Zero()));
    for (int set = 0;; ++set) {
        const auto which = primitive.attributes.find(fmt::format("JOINTS_{}", set));
        const auto much = primitive.attributes.find(fmt::format("WEIGHTS_{}", set));
        if (which == primitive.attributes.end() || much == primitive.attributes.end()) break;
        const Attribute indices = gltf_.floatsOf(which->second, vertices, 4);
        const Attribute weights = gltf_.floatsOf(much->second, vertices, 4);
        for (size_t i = 0; i < 4 * vertices; ++i) {
            const double weight = weights.number(i / 4, static_cast<int>(i % 4));
            const double joint = indices.number(i / 4, static_cast<int>(i % 4));
            if (weight == 0) continue;
            if (!isIndex(joint, joints.size()))
                gltf_.file.fail(fmt::format("a vertex of node {} names a joint that its skin lacks", node));
            maps[i / 4].matrix() += weight * joints[static_cast<size_t>(joint)].matrix();
        }
    }
    // The last entry is the sum of the weights.
    for (Eigen::Affine3d& map : maps)
        map = map(3, 3) > 0 ? Eigen::Affine3d(map.matrix() / map(3, 3)) : toWorld_[node];
    return maps;
}

}  // namespace vdbtools::detail
