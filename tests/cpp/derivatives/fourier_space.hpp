// Derivatives by products in the spectrum.
#pragma once

#include <functional>

#include "derivatives/derivatives.hpp"
#include "transform/axis.hpp"

namespace voxmech {

/// With M the mean of two neighbours and H half their difference, a derivative along x is
///   (2 / h) (H_x M_y M_z -+ M_x H_y H_z)
/// on the tetrahedra T1 and T2, and the first term alone for HEX1. A tetrahedron's derivative has
/// no symmetry, which is why the paper transforms it only between periodic faces. But each of its
/// two terms has one, so they are transformed apart, between any faces.
class FourierSpaceDerivatives final : public Derivatives {
public:
  using Derivatives::Derivatives;
  /// Of a nodal field, by the symbol that the Green operators invert.
  [[nodiscard]] Scalar laplacian(const Scalar& field) const override;

private:
  using Array = std::vector<double>;
  using Axes = std::array<Axis, 3>;
  using Factor = std::function<double(const Axes& from, Shape slot)>;

  void derive(const Scalar& field, const Faces& faces, int axis, Scalar& out) const override;
  /// H along the axes that are `differenced`, and M along the others.
  [[nodiscard]] Array shift(const Array& values, const Faces& faces, bool centred,
                            std::array<bool, 3> differenced) const;
  /// Sums the spectra `from`, each times its factor, and transforms the sum back along `to`.
  [[nodiscard]] Array filter(const Array& values, const std::vector<Axes>& from,
                             const Factor& factor, const Axes& to) const;
  [[nodiscard]] Axes axes_of(const Faces& faces, bool centred) const;
};

} // namespace voxmech
