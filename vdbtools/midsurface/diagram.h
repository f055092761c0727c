#pragma once

#include "vdbtools/midsurface/sampling.h"

namespace vdbtools::medial {

/// The Delaunay tetrahedra of the samples that lie in the solid. Each of their edges is a chord, and stands
/// for the Voronoi facet between its two ends.
struct Diagram {
    /// With `branches`, a tetrahedron is in the solid if its Voronoi vertex is, and otherwise if its centre
    /// is.
    Diagram(std::vector<Sample> all, const Part& part, bool branches, const Context& context);

    struct Site {
        Vec3 position;
        Range samples;
    };
    using Chord = std::array<std::uint32_t, 2>;

    std::vector<Sample> samples;
    std::vector<Site> sites;
    std::vector<Tetrahedron> tetrahedra;
    std::vector<Vec3> centres;  ///< The Voronoi vertices, if there are to be branches.
    std::vector<Chord> chords;

    std::span<const Sample> samplesOf(std::uint32_t site) const {
        return std::span(samples).subspan(sites[site].samples.first, sites[site].samples.size());
    }
    Vec3 stepOf(size_t chord) const {
        return sites[chords[chord][1]].position - sites[chords[chord][0]].position;
    }
    Vec3 middleOf(size_t chord) const { return sites[chords[chord][0]].position + stepOf(chord) / 2; }

    /// A triangle of a tetrahedron, anticlockwise as seen from within. It stands for a Voronoi edge.
    struct Face {
        std::array<std::uint32_t, 3> sites;
        std::array<std::uint32_t, 3> chords;  ///< From each site to the next.
        std::uint32_t tetrahedron;
        std::uint32_t beyond;  ///< The tetrahedron on its other side, or kNone.
    };
    Face faceOf(std::uint32_t tetrahedron, int opposite) const;

    /// Visits each face once.
    template <class Visit>
    void forFaces(const Visit& visit) const {
        for (std::uint32_t t = 0; t < tetrahedra.size(); ++t) {
            for (int i = 0; i < 4; ++i) {
                if (t < tetrahedra[t].neighbours[i]) visit(faceOf(t, i));
            }
        }
    }

    /// Visits each face round a chord once.
    template <class Visit>
    void forFacesRound(size_t chord, const Visit& visit) const {
        for (const size_t k : Range{firstSlots_[chord], firstSlots_[chord + 1]}) {
            const std::uint32_t t = slots_[k] / 6;
            for (const int opposite : kEnds[5 - slots_[k] % 6]) {
                if (t < tetrahedra[t].neighbours[opposite]) visit(faceOf(t, opposite));
            }
        }
    }

private:
    /// Of a tetrahedron's edges. Edge 5 - i has the corners that edge i has not.
    static constexpr std::array<std::array<int, 2>, 6> kEnds{
        {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}};

    void findChords();

    Indices chordOfSlot_;  ///< Slot 6t + i is edge i of tetrahedron t.
    Indices slots_;        ///< By chord.
    Indices firstSlots_;
};

}  // namespace vdbtools::medial
