// Derivatives by the solver's own stencil and halo exchange.
#pragma once

#include "derivatives/derivatives.hpp"

namespace voxmech {

/// A tensor at each point of this rank's voxels, indexed [z][y][x][point][row by row].
using PointTensors = std::vector<std::array<double, 9>>;

/// The gradient of a displacement whose halo is filled.
PointTensors point_gradients(const Grid& grid, Scheme scheme, const Field& u);

/// Its transpose: minus the divergence, not mirrored, with the halo folded. Collective.
Field nodal_forces(const Grid& grid, Scheme scheme, const PointTensors& stresses);

class RealSpaceDerivatives final : public Derivatives {
public:
  using Derivatives::Derivatives;

private:
  void derive(const Scalar& field, const Faces& faces, int axis, Scalar& out) const override;
};

} // namespace voxmech
