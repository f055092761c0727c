#pragma once

// Fields of many struts.

#include "vdbtools/core/beams.h"
#include "vdbtools/core/context.h"
#include "vdbtools/field/field.h"

namespace vdbtools {

/// The union of straight or tapered struts. Outside it the values are exact distances, and within it bounds.
/// A box costs only the struts near it, so there may be millions.
/// @throws BadInput if there are none, or if a node is missing or a number not finite; TooLarge.
FieldPtr strutsField(const Beams& beams, const Context& context = {});

struct Strut {
    Vec3 from;
    Vec3 to;
    float fromRadius = 0;
    float toRadius = 0;

    Bounds bounds() const { return grown(Bounds(from), fromRadius).merged(grown(Bounds(to), toRadius)); }
};

/// @throws BadInput if a node is missing, a radius negative or a number not finite.
Strut strutOf(const Beams& beams, size_t i);

/// Joins ends that coincide, and drops the struts that then have no length or come twice. `nodeOfEnd` gets
/// two nodes for each of `struts`.
Beams weldedStruts(const std::vector<Strut>& struts, const Bounds& bounds, Indices* nodeOfEnd = nullptr);

/// Finds or makes the struts near a place, so that they need not all be in one list.
class StrutSource {
public:
    virtual ~StrutSource() = default;

    /// Adds at least those that touch the box. Returns false as soon as they seem to be more than `most`.
    virtual bool collect(const Bounds& box, size_t most, std::vector<Strut>& found) const = 0;
};

/// `step` is about the gap between struts. Searches widen from there.
FieldPtr strutsField(std::shared_ptr<const StrutSource> source, const Bounds& bounds, double step);

}  // namespace vdbtools
