// The stiffness matrix of a coarse level, and its Gauss-Seidel sweeps.
#pragma once

#include "multilevel/ghosts.hpp"
#include "multilevel/link.hpp"

namespace voxmech {

/// The upper triangle, by rows. A row starts with half its diagonal block, and has all its links to
/// ghosts, so both ranks store those.
struct Matrix {
  [[nodiscard]] Index size() const { return ghosts.ownership().count(); }
  [[nodiscard]] Block diagonal(Index i) const {
    Block half = expanded(links[starts[i]]);
    half.add(1, half);
    return half;
  }

  /// Sets `roots` from the rows. Collective.
  void prepare_sweeps();
  /// force -= factor * matrix * x. It fills the ghosts of x. Collective.
  void subtract(double factor, Motions& x, Motions& force) const;
  /// From forces to motions, in place, with the lower or the upper triangle of this rank's part.
  void sweep_forward(Motions& values) const;
  void sweep_backward(Motions& values) const;

  Ghosts ghosts;
  std::vector<Index> starts;
  std::vector<std::int32_t> columns;
  std::vector<Link> links; ///< with a spare one at the end, since vector loads overhang
  /// Square roots of the inverse diagonal blocks, which unlike those bear rounding. They are
  /// reduced where links to ghosts need it.
  std::vector<Link> roots;
};

} // namespace voxmech
