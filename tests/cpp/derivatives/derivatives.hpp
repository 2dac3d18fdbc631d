// Gradient, divergence, curl and Laplacian, in real and in Fourier space (paper, section 2.5).
#pragma once

#include <optional>

#include "grid/grid.hpp"

namespace voxmech {

/// Indexed [axis][side]. A field is odd about a Dirichlet face and even about a Neumann face.
using Faces = std::array<std::array<Extension, 2>, 3>;

/// The extensions of a derivative along `axis`.
Faces flipped(Faces faces, int axis);

/// This rank's part of a scalar field, at the nodes or at the voxel centres.
///
/// Each array covers the rank's owned nodes, with a voxel at its lower corner. Places that hold no
/// unknown are zero: nodes on an odd face or on the upper of two periodic ones, and missing voxels.
/// At the centres, TETRA2 has an array for each tetrahedron, and a mirror swaps the two.
struct Scalar {
  std::optional<Faces> faces; ///< none for a sum of terms that continue differently
  bool centred = false;
  std::vector<std::vector<double>> values;

  void add(double weight, const Scalar& term);
};

using Triple = std::array<Scalar, 3>;

/// A first derivative takes nodes to centres, or centres to nodes. On the way to the nodes, TETRA2
/// derives each tetrahedron's values on the other one, and takes the mean. Calls are collective.
class Derivatives {
public:
  Derivatives(std::shared_ptr<const Pencils> pencils, std::array<double, 3> spacing, Scheme scheme)
      : pencils_(std::move(pencils)), owned_(pencils_->owned_nodes(pencils_->rank())),
        spacing_(spacing), scheme_(scheme) {}
  virtual ~Derivatives() = default;

  [[nodiscard]] Scalar partial(const Scalar& field, int axis) const;
  [[nodiscard]] Triple gradient(const Scalar& field) const;
  [[nodiscard]] Scalar divergence(const Triple& field) const;
  [[nodiscard]] Triple curl(const Triple& field) const;
  [[nodiscard]] virtual Scalar laplacian(const Scalar& field) const;

protected:
  /// The extensions of a field that can be derived. Throws for any other.
  [[nodiscard]] Faces checked_faces(const Scalar& field) const;
  /// Fills the values of `out`, which are zero.
  virtual void derive(const Scalar& field, const Faces& faces, int axis, Scalar& out) const = 0;

  std::shared_ptr<const Pencils> pencils_;
  Box owned_;
  std::array<double, 3> spacing_;
  Scheme scheme_;

private:
  [[nodiscard]] int arrays(bool centred) const { return centred ? points_per_voxel(scheme_) : 1; }
};

} // namespace voxmech
