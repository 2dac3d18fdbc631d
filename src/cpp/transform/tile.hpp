// A tile is a bundle of lines side by side: row j holds point j of each, in one cache line.
#pragma once

#include "grid/box.hpp"

namespace voxmech {

template <class T> inline constexpr Index tile_lines = 64 / sizeof(T);

/// The rows of a tile, wherever they lie.
template <class T> struct Rows {
  T* first;
  Index stride = tile_lines<T>;
  T* operator[](Index j) const { return first + j * stride; }
};

/// How the line transforms are made.
enum class Planning : std::uint8_t {
  estimate, ///< the fast path, planned at once and the same way on every run
  measure,  ///< the fast path, on FFTW plans chosen by timing
  reference ///< FFTW's own r2r plans: the definition that the fast path is tested against
};

} // namespace voxmech
