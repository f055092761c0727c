#pragma once

#include "vdbtools/core/geometry.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// Triangles that hang together through their vertices.
struct Shell {
    double area = 0;
    double volume = 0;              ///< Negative if it is wound inward, as a void's wall is.
    std::uint32_t firstVertex = 0;  ///< The least of its vertices.
};

struct Shells {
    std::vector<Shell> shells;  ///< In the order of their first vertices.
    Indices shellOfTriangle;
};

Shells findShells(const Mesh& mesh);

struct Measures {
    double volume = 0;
    double area = 0;
    Bounds bounds;
    size_t components = 0;  ///< Pieces of material.
    size_t voids = 0;       ///< Closed cavities.

    void addShell(double shellArea, double shellVolume) {
        area += shellArea;
        volume += shellVolume;
        ++(shellVolume < 0 ? voids : components);
    }
};

/// Measures a closed, welded mesh that is wound outward.
Measures measure(const Mesh& mesh);

/// Of a closed mesh of even density.
Vec3 centreOfMass(const Mesh& mesh);

/// The handles of all shells of a closed, manifold mesh together.
inline std::ptrdiff_t genusOf(size_t vertices, size_t triangles, size_t shells) {
    using Signed = std::ptrdiff_t;
    return Signed(shells) - (Signed(vertices) - Signed(triangles) / 2) / 2;
}

inline std::ptrdiff_t genusOf(const Mesh& mesh, size_t shells) {
    return genusOf(mesh.vertices.size(), mesh.triangles.size(), shells);
}

/// Measures from what findShells() has found already.
Measures measure(const Mesh& mesh, const Shells& shells);

}  // namespace vdbtools
