// From one coarse level to the next, by joining aggregates in pairs, a few times over.
#pragma once

#include "multilevel/levels.hpp"

namespace voxmech {

/// Only aggregates of one rank are joined. Those that have no links are left out, since a sweep
/// solves them.
class Coarsening {
public:
  /// Returns the coarser level, which is the Galerkin product. Collective.
  Level build(const Level& fine);

  void restrict_to(const Motions& fine, Motions& coarse) const;
  void add_prolonged(const Motions& coarse, Motions& fine) const;

  struct Member {
    std::int32_t parent; ///< -1 for none
    Point3 lever;        ///< from the parent's centre
  };

private:
  std::vector<Member> members_;
  Index count_ = 0;
};

} // namespace voxmech
