// The stiffness matrices of single voxels, found by moving each of their corners in turn.
#pragma once

#include "mechanics/stencil.hpp"

namespace voxmech {

struct Element {
  static constexpr int size = 24; ///< 8 * component + corner, with the corners as x + 2 y + 4 z
  std::array<Index, 8> slots;
  alignas(64) double stiffness[size][size]; ///< the tangent's symmetric part, per voxel volume

  void place(const PackRows& rows, int lane) {
    for (int corner = 0; corner < 8; ++corner)
      slots[corner] = Index{rows.slots[corner / 2]} + lane + corner % 2;
  }
};

/// For one pack at a time. `modes` is null for a stencil without them.
class ElementProbe {
public:
  ElementProbe(const Grid& grid, const Stencil& stencil, int points, Modes* modes);

  /// Sets the points' gradients, and the modes, for a unit displacement of this unknown.
  void move(int unknown, Tensor* gradients) const;
  /// Keeps the corner forces that answer it, times `scale`.
  void record(int unknown, double scale, const Tensor* stresses);
  void extract(const PackRows& rows, int lane, Element& element) const;

private:
  int points_;
  Modes* modes_;
  double slopes_[8][8][3]{}; ///< [corner][point][axis]
  double signs_[8][4]{};     ///< [corner][mode]
  Buffer<Pack> columns_{Index{Element::size} * Element::size};
};

} // namespace voxmech
