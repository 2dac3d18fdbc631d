// The multilevel preconditioner's two moves on the nodes: a Jacobi step, and a coarse correction.
#pragma once

#include "grid/grid.hpp"
#include "laws/catalogue.hpp"
#include "mechanics/element_source.hpp"

namespace voxmech {

/// Both moves reduce the residual `force - resisted`, where `resisted` is the stiffness times `u`.
/// Every method is collective.
class Multilevel {
public:
  virtual ~Multilevel() = default;

  /// Builds the levels from the body's last tangent and the supports' springs. In finite strain,
  /// `u` is that tangent's displacement. Each aggregate also rests on springs of the share
  /// `grounding` of its nodes' stiffness. `scratch` is overwritten.
  virtual void refresh(ElementSource& body, const Field* u, std::span<const Index> spring_places,
                       std::span<const double> springs, double grounding, Field& scratch) = 0;
  /// From here on, the Jacobi step does not follow a fall of the stiffness, which may come back.
  virtual void keep_diagonal() = 0;
  /// Without `resisted`, u starts from zero.
  virtual void smooth(Field& u, const Field& force, const Field* resisted) const = 0;
  virtual void correct(Field& u, const Field& force, const Field& resisted) = 0;
};

/// TETRA2's hinges are left free in small strain only: in finite strain Newton's method would fling
/// the hinged parts about.
///
/// `grades` has 0 for each void voxel, and else rises by 1 as the stiffness doubles, up to 127.
/// `held` are the places in a field that stay zero, and `modulus` is a typical one. Collective.
std::unique_ptr<Multilevel> make_multilevel(std::shared_ptr<const Grid> grid, Scheme scheme,
                                            Kinematics kinematics,
                                            std::span<const std::uint8_t> grades,
                                            std::span<const Index> held, double modulus);

} // namespace voxmech
