// The operator a f - div(b grad f) on a scalar field that is trilinear in each voxel.
//
// It serves for heat, for diffusion and for the phase field of a crack. The gradient term is
// integrated exactly, and the term in a is lumped at the nodes.
#pragma once

#include <span>

#include "grid/grid.hpp"
#include "mechanics/element_source.hpp"

namespace voxmech {

class Diffusion : public ElementSource {
public:
  /// Totals over the voxels of the whole grid.
  struct Sums {
    std::array<double, 3> flux{}; ///< of b grad f, at their centres
    double squares = 0;           ///< of that flux
    double total = 0;             ///< of f itself, where b is not zero
  };

  /// Sets `out` to the operator on `field`.
  /// As in a force, this is per voxel volume and its halo is not yet folded; so is `a`, which may
  /// be null. Returns the work of `out` on `field`. Collective.
  virtual double apply(const Field& field, const Field* a, Field& out) const = 0;
  /// The same in single precision, if it was made for that.
  virtual double apply(const SingleField& field, const Field* a, SingleField& out) const = 0;
  /// Likewise, the load less that. A null load is zero. The first three `macro` numbers of the
  /// field add to its gradient.
  virtual Sums residual(const Field& field, const Field* a, const Field* load,
                        Field& out) const = 0;
};

/// `b` has 1 number for each of this rank's voxels, or the 6 of a `Symmetric`. Zero costs no work.
std::unique_ptr<Diffusion> make_diffusion(std::shared_ptr<const Grid> grid,
                                          std::span<const double> b, int numbers, bool single);

} // namespace voxmech
