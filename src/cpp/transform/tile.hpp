// A tile is a bundle of lines side by side: row j holds point j of each, in one cache line.
#pragma once

#include "grid/buffer.hpp"

namespace voxmech {

template <class T> inline constexpr Index tile_lines = 64 / sizeof(T);

/// The rows of a tile or of a plane, wherever they lie.
template <class T> struct Rows {
  T* first;
  Index stride = tile_lines<T>;
  T* operator[](Index j) const { return first + j * stride; }
};

/// Copies `count` rows of `length` numbers.
template <class T> void copy_rows(Rows<T> from, Index count, Index length, Rows<T> to) {
  for (Index j = 0; j < count; ++j) std::copy_n(from[j], length, to[j]);
}

/// Cache lines that are needed next. A transform asks for them bit by bit while it computes.
struct Lookahead {
  const char* next = nullptr;
  Index lines = 0;
  Index stride = 64;
  Index pace = 0; ///< the lines of one `fetch`

  template <class T> static Lookahead of(const T* first, Index count) {
    return {reinterpret_cast<const char*>(first), (count * Index{sizeof(T)} + 63) / 64};
  }
  template <class T> static Lookahead of(Rows<T> rows, Index count) {
    return {reinterpret_cast<const char*>(rows.first), count, rows.stride * Index{sizeof(T)}};
  }
  /// Part `i` of so many.
  [[nodiscard]] Lookahead part(Index i, Index parts) const {
    const Range range = even_part(lines, parts, i);
    return {next + range.begin * stride, range.size(), stride};
  }
  void fetch() {
    for (Index count = std::min(pace, lines); count > 0; --count, --lines, next += stride)
      __builtin_prefetch(next, 0, 2);
  }
};

} // namespace voxmech
