#pragma once

#include <set>

#include "vdbtools/plate/contacts.h"

namespace vdbtools::detail {

/// In millimetres. All but the tip's are for a tip of 0.4 or less, and grow with a wider one.
struct SupportSizes {
    SupportSizes(double tipSize, const Vec3& pitch);

    double tip;  ///< A radius, as are the next four.
    double brace;
    double branch;
    double pillar;  ///< At its top, with one tip to hold.
    double foot;    ///< It is also the raft's thickness, so that the foot's ball just reaches the plate.
    double cone;    ///< The length over which a tip widens into a branch.
    double lean;    ///< The most that a strut goes sideways as it falls by 1.
};

/// Finds each contact a way down that keeps clear of the part. Contacts come from the highest down, so that
/// the lower ones can branch off the pillars that pass by.
class SupportRouter {
public:
    SupportRouter(const CellVolume& cells, const SupportSizes& sizes, const Bounds& room);

    /// False if there is no way. An island always gets one.
    bool add(const Contact& contact);

    /// Braces the pillars, and gives all the struts.
    std::vector<Strut> finish();

    /// Where struts stand on the raft.
    const std::vector<Vec3>& feet() const { return feet_; }

private:
    struct Pillar {
        Vec3 top;
        double bottom;
        bool onRaft;
        int load = 1;        ///< The tips that it holds.
        double braced = 0;   ///< The height of its highest brace.
        int neighbours = 0;  ///< That it is braced to.

        Vec3 at(double height) const { return {top.x(), top.y(), height}; }
    };

    std::vector<Vec3> necksOf(const Vec3& tip, size_t most) const;
    bool joinOrStand(const Vec3& neck);
    bool detour(const Vec3& neck);
    bool standOnPart(const Vec3& neck);
    bool propStraight(const Vec3& tip, double radius, bool anyLength);
    void forceProp(const Contact& contact);

    bool hasRoomForPillar(const Vec3& top) const;
    std::optional<Vec3> landingFrom(const Vec3& start, const Vec3& direction) const;
    bool isClearBetween(const Vec3& from, const Vec3& to, double radius, double gap) const;
    bool isClearCone(const Vec3& tip, const Vec3& neck, double radius) const;
    void addStrut(const Vec3& from, const Vec3& to, double fromRadius, double toRadius);
    void addPillar(const Vec3& top);

    void braceToNeighbours(size_t pillar);
    bool brace(Pillar& a, Pillar& b);
    void addOutrigger(size_t pillar);

    const CellVolume& cells_;
    SupportSizes sizes_;
    Eigen::AlignedBox2d room_;
    double bare_;  ///< So much of a tip is too near the part for the cells to tell whether it is clear.
    std::vector<Vec3> directions_;
    std::vector<Pillar> pillars_;
    std::set<std::pair<size_t, size_t>> braced_;
    std::vector<Strut> struts_;
    std::vector<Vec3> feet_;
};

}  // namespace vdbtools::detail
