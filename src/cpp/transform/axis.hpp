// The transform along one axis: its kind and the points that it dismisses.
#pragma once

#include "grid/grid.hpp"

namespace voxmech {

/// The DFT and FFTW's eight cosine and sine transforms, with FFTW's definitions and scaling.
///
/// The DFT is halved: of n real points it keeps the modes 0 to n/2, as n real numbers. Slot k has
/// the real part of mode k and slot n - k its imaginary part. Every spectrum is therefore real,
/// and as large as the field.
enum class Kind : std::uint8_t {
  dft,
  redft00,
  redft01,
  redft10,
  redft11,
  rodft00,
  rodft01,
  rodft10,
  rodft11
};

struct Axis {
  Kind kind = Kind::dft;
  Range points;            ///< the others are dismissed: ignored going in, zero coming back
  Index first_mode = 0;    ///< the slot of the first mode; slots without a mode are zero
  bool quadrature = false; ///< for the DFT: real and imaginary parts swap slots

  [[nodiscard]] Range modes() const { return {first_mode, first_mode + points.size()}; }
  /// What a forward and a backward transform together multiply by.
  [[nodiscard]] Index period() const;
};

/// The kind that undoes `kind`, but for the period.
Kind inverse(Kind kind);

/// The transform of a nodal field on `voxels` voxels (paper, table 1). Slot k has the frequency
/// pi k / voxels, or pi (k + 1/2) / voxels between unlike faces, whichever points are dismissed.
Axis nodal_axis(std::array<Extension, 2> faces, Index voxels);

} // namespace voxmech
