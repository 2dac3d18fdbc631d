// The coarse levels. Each joins the aggregates of the one before, and the last is solved exactly.
#pragma once

#include <memory>

#include "multilevel/matrix.hpp"

namespace voxmech {

/// An aggregate's centre.
struct Site {
  Point3 place;    ///< undeformed, as a share of the box, to tell the links across periodic faces
  Point3 position; ///< deformed, in voxel edges
};

struct Level {
  [[nodiscard]] Index total() const { return matrix.ghosts.ownership().total(); }

  Matrix matrix;
  std::vector<Site> sites;
};

/// An approximate inverse of a level's matrix: linear, symmetric and positive.
class LevelSolver {
public:
  virtual ~LevelSolver() = default;
  /// From the forces on this rank's aggregates to their motions, in place. Collective.
  virtual void solve(Motions& values) = 0;

  double overshoot = 1; ///< no eigenvalue of it times the matrix is larger
};

/// For the first level. Collective.
std::unique_ptr<LevelSolver> make_solver(Level level);

} // namespace voxmech
