// One axis' transform, applied to a tile of lines.
#pragma once

#include <optional>

#include "transform/axis.hpp"
#include "transform/tile_dft.hpp"

namespace voxmech {

/// FFTW's r2r plans cost several times its DFT. So each kind that a solver uses is folded onto one
/// complex DFT of the number of voxels, which takes two real lines at once.
template <class T> class LineTransform {
public:
  /// `extent` is the number of rows of a tile, dismissed ones included.
  /// `by_fftw` takes the r2r plans: the definition that the fast path is tested against.
  LineTransform(Axis axis, Index extent, bool by_fftw = false);

  [[nodiscard]] const Axis& axis() const { return axis_; }
  [[nodiscard]] Index extent() const { return extent_; }
  /// Transforms `in` to `out`, which may be the same rows. Writes all `extent` rows.
  void apply(bool forward, Rows<T> in, Rows<T> out, Lookahead ahead = {}) const;

private:
  void fast(bool forward, Rows<T> in, Rows<T> out, Lookahead ahead) const;
  void reference(bool forward, Rows<T> in, Rows<T> out) const;

  Axis axis_;
  Index extent_;
  std::optional<TileDft<T>> dft_;
  Buffer<T> cos_, sin_;
  Buffer<T> tile_;
  FftwPlan<T> forward_, backward_;
};

} // namespace voxmech
