#include "vdbtools/model/scene_attributes.h"

#include "vdbtools/csg/extent.h"
#include "vdbtools/csg/implicit.h"
#include "vdbtools/model/solid.h"

namespace vdbtools::detail {
namespace {

/// It has no attributes, but keeps those of a union's other parts off its own surface.
class BareScene final : public AttributeField {
public:
    explicit BareScene(Scene scene) : AttributeField({}), scene_(std::move(scene)) {}

    Samples at(std::span<const Vec3> places, const Context& context) const override {
        std::call_once(made_, [&] {
            try {
                surface_ = meshAttributeField(Solid(Model::of(scene_), {}, context.silenced()).surface(), {});
            } catch (const EmptyResult&) {
                surface_ = nullptr;
            }
        });
        if (surface_) return surface_->at(places, context);
        Samples none = blank(places.size(), context);
        std::ranges::fill(none.distances, HUGE_VALF);
        return none;
    }

private:
    Scene scene_;
    mutable std::once_flag made_;
    mutable AttributeFieldPtr surface_;
};

AttributeFieldPtr attributesOfParts(const Combination& node) {
    std::vector<AttributeFieldPtr> fields;
    std::vector<Bounds> boxes;
    std::vector<Scene> bare;
    for (const Scene& child : node.children) {
        const Bounds box = extentOf(child).bounds;
        if (child.attributedUses() > 0) {
            fields.push_back(attributesOfScene(child));
            boxes.push_back(box);
        } else if (node.op == BooleanOp::Union && !box.isEmpty() && box.sizes().allFinite()) {
            bare.push_back(child);
        }
    }
    if (!bare.empty()) {
        const Scene rest(Combination{BooleanOp::Union, std::move(bare)});
        fields.push_back(std::make_shared<BareScene>(rest));
        boxes.push_back(extentOf(rest).bounds);
    }
    return nearestOf(std::move(fields), /*fillGaps=*/node.op != BooleanOp::Union, std::move(boxes));
}

}  // namespace

AttributeFieldPtr attributesOfScene(const Scene& scene) {
    if (scene.attributedUses() == 0 || scene.attributedUses() > kMostAttributedUses) return nullptr;
    if (scene.attributes()) return scene.attributes();
    if (const auto* node = std::get_if<Placement>(&scene.node()))
        return transformed(attributesOfScene(node->child), node->map);
    if (const auto* node = std::get_if<Offset>(&scene.node())) return attributesOfScene(node->child);
    if (const auto* node = std::get_if<ImplicitPtr>(&scene.node()))
        return attributesOfScene((*node)->child.value());
    return attributesOfParts(std::get<Combination>(scene.node()));
}

}  // namespace vdbtools::detail
