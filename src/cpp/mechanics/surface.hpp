// A pressure that follows the deformed faces of voxels.
#pragma once

#include <span>

#include "grid/grid.hpp"

namespace voxmech {

/// Bilinear quadrilaterals, whose corners go round the direction in which the pressure pushes.
class Surface {
public:
  using Vector = std::array<double, 3>;
  /// On this rank: the forces times their undeformed positions, and then the total force.
  using Totals = std::array<double, 12>;

  /// `slots` and `positions` are of four corners each. Only the first `loaded` quadrilaterals
  /// push on their nodes; the others close a pore at the box. `stride` parts a field's components.
  Surface(std::span<const Index> slots, std::span<const double> positions, Index loaded,
          Index stride);

  /// Adds what the forces of this pressure gain by the displacement.
  Totals add_turning(const Field& u, double pressure, Field& force);
  /// Adds their derivative along `change`, at the last `add_turning`. Returns their work on its w
  /// too.
  std::pair<Totals, double> add_stiffness(const Field& change, double pressure, Field& force) const;

private:
  using Quad = std::array<Vector, 4>;

  [[nodiscard]] Quad displacement(Index quad, const Field& u) const;
  /// Returns the work on `partner`'s w.
  double add(Index quad, const Quad& a, const Quad& b, double pressure, const Field& partner,
             Field& force, Totals& totals) const;

  std::vector<Index> slots_;
  std::vector<Quad> positions_, deformed_;
  Index loaded_, stride_;
};

} // namespace voxmech
