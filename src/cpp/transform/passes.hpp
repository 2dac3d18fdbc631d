// A line transform over every line of a plane.
#pragma once

#include "transform/line_transform.hpp"

namespace voxmech {
namespace detail {

/// Transposes a square of vectors by swapping ever smaller blocks.
template <class T, int Step = width<T> / 2> VOXMECH_INLINE void transpose_square(Vector<T>* v) {
  using Low = decltype([](int i) { return (i & Step) != 0 ? i - Step + width<T> : i; });
  using High = decltype([](int i) { return (i & Step) != 0 ? i + width<T> : i + Step; });
#pragma GCC unroll 16
  for (int r = 0; r < width<T>; ++r) {
    if ((r & Step) != 0) continue;
    const Vector<T> a = v[r];
    v[r] = shuffle<Low>(a, v[r + Step]);
    v[r + Step] = shuffle<High>(a, v[r + Step]);
  }
  if constexpr (Step > 1) transpose_square<T, Step / 2>(v);
}

/// Moves the `span` of `count` contiguous lines into a tile, or back. Spare lanes are zeroed,
/// because each line shares its rounding errors with the one it is paired with.
template <bool ToTile, class T> void turn(Rows<T> lines, Index count, Range span, Rows<T> tile) {
  constexpr int side = width<T>;
  const Index squares_end = span.end - span.size() % side;
  for (Index lane = 0; lane < tile_lines<T>; lane += side) {
    for (Index x = span.begin; x < squares_end; x += side) {
      Vector<T> v[side];
#pragma GCC unroll 16
      for (int r = 0; r < side; ++r) {
        if constexpr (ToTile) {
          v[r] = lane + r < count ? load(lines[lane + r] + x) : Vector<T>{};
        } else {
          v[r] = load(tile[x + r] + lane);
        }
      }
      transpose_square<T>(v);
#pragma GCC unroll 16
      for (int r = 0; r < side; ++r) {
        if constexpr (ToTile) {
          store(tile[x + r] + lane, v[r]);
        } else if (lane + r < count) {
          store(lines[lane + r] + x, v[r]);
        }
      }
    }
  }
  for (Index x = squares_end; x < span.end; ++x) {
    if constexpr (ToTile) {
      std::fill_n(tile[x], tile_lines<T>, T{0});
      for (Index r = 0; r < count; ++r) tile[x][r] = lines[r][x];
    } else {
      for (Index r = 0; r < count; ++r) lines[r][x] = tile[x][r];
    }
  }
}

} // namespace detail

/// Transforms the `active` rows of a plane along their length, and zeroes the other rows.
template <class T>
void along_rows(const LineTransform<T>& line, bool forward, Rows<T> plane, Index rows, Range active,
                Rows<T> tile) {
  const Range from = forward ? line.axis().points : line.axis().modes();
  const Range to = forward ? line.axis().modes() : line.axis().points;
  active = active & Range{0, rows};
  for (Index y = active.begin; y < active.end; y += tile_lines<T>) {
    const Index count = std::min(tile_lines<T>, active.end - y);
    detail::turn<true, T>({plane[y], plane.stride}, count, from, tile);
    line.apply(forward, tile, tile);
    detail::turn<false, T>({plane[y], plane.stride}, count, to, tile);
  }
  for (Index y = 0; y < rows; ++y) {
    if (!active.contains(y)) {
      std::fill_n(plane[y], plane.stride, T{0});
      continue;
    }
    if (to.begin > 0) std::fill(plane[y], plane[y] + to.begin, T{0});
    if (to.end < plane.stride) std::fill(plane[y] + to.end, plane[y + 1], T{0});
  }
}

/// Copies fewer columns than a tile holds into it, with the spare lanes zeroed.
template <class T> void pad_columns(Rows<T> columns, Index count, Index rows, Rows<T> tile) {
  std::fill_n(tile.first, rows * tile_lines<T>, T{0});
  for (Index c = 0; c < count; ++c) {
    for (Index j = 0; j < rows; ++j) tile[j][c] = columns[j][c];
  }
}

template <class T> void unpad_columns(Rows<T> tile, Index count, Index rows, Rows<T> columns) {
  for (Index c = 0; c < count; ++c) {
    for (Index j = 0; j < rows; ++j) columns[j][c] = tile[j][c];
  }
}

/// Transforms the `active` columns of a plane. The others are zero and stay so.
template <class T>
void along_columns(const LineTransform<T>& line, bool forward, Rows<T> plane, Index rows,
                   Range active, Rows<T> tile) {
  active = active & Range{0, plane.stride};
  for (Index x = active.begin; x < active.end; x += tile_lines<T>) {
    const Rows<T> columns{plane.first + x, plane.stride};
    if (x + tile_lines<T> <= plane.stride) {
      line.apply(forward, columns, columns);
    } else {
      pad_columns(columns, active.end - x, rows, tile);
      line.apply(forward, tile, tile);
      unpad_columns(tile, active.end - x, rows, columns);
    }
  }
}

} // namespace voxmech
