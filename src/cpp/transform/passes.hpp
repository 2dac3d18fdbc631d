// A line transform over every line of a plane.
#pragma once

#include "simd/pack.hpp"
#include "transform/line_transform.hpp"

namespace voxmech {
namespace detail {

/// Transposes a square of vectors by swapping ever smaller blocks.
template <class T, int Step = width<T> / 2> VOXMECH_INLINE void transpose_square(Vector<T>* v) {
  using Low = decltype([](int i) { return (i & Step) != 0 ? i - Step + width<T> : i; });
  using High = decltype([](int i) { return (i & Step) != 0 ? i + width<T> : i + Step; });
  VOXMECH_UNROLL
  for (int r = 0; r < width<T>; ++r) {
    if ((r & Step) != 0) continue;
    const Vector<T> a = v[r];
    v[r] = shuffle<Low>(a, v[r + Step]);
    v[r + Step] = shuffle<High>(a, v[r + Step]);
  }
  if constexpr (Step > 1) transpose_square<T, Step / 2>(v);
}

/// Transposes `count` rows of `length` numbers into a tile, or back. Both sides have room for whole
/// squares. Spare lanes are zeroed, since a line shares its rounding errors with its pair.
template <bool ToTile, class T> void turn(Rows<T> lines, Index count, Index length, Rows<T> tile) {
  constexpr int side = width<T>;
  for (Index lane = 0; lane < (ToTile ? tile_lines<T> : count); lane += side) {
    for (Index x = 0; x < length; x += side) {
      const Rows<T> across{lines[lane] + x, lines.stride};
      const Rows<T> along{tile[x] + lane};
      Vector<T> v[side];
      VOXMECH_UNROLL
      for (int r = 0; r < side; ++r)
        v[r] = !ToTile ? load(along[r]) : lane + r < count ? load(across[r]) : Vector<T>{};
      transpose_square<T>(v);
      VOXMECH_UNROLL
      for (int r = 0; r < side; ++r) {
        if (ToTile || lane + r < count) store(ToTile ? along[r] : across[r], v[r]);
      }
    }
  }
}

} // namespace detail

/// Transforms a tile's worth of rows along their length. It writes whole strides.
template <class T>
void along_rows(const LineTransform<T>& line, bool forward, Rows<T> in, Index count, Rows<T> out,
                Rows<T> tile, Lookahead ahead) {
  const Index from = (forward ? line.axis().points : line.axis().modes()).end;
  const Index to = round_up((forward ? line.axis().modes() : line.axis().points).end, width<T>);
  detail::turn<true, T>(in, count, from, tile);
  line.apply(forward, tile, tile, ahead);
  if (to > line.extent()) std::fill(tile[line.extent()], tile[to], T{0});
  detail::turn<false, T>(out, count, to, tile);
  for (Index x = to; x < out.stride; x += width<T>) {
    for (Index y = 0; y < count; ++y) store(out[y] + x, Vector<T>{});
  }
}

/// Transforms the tiles of a plane that have `active` columns. The others are zero and stay so.
template <class T>
void along_columns(const LineTransform<T>& line, bool forward, Rows<T> plane, Range active,
                   Lookahead ahead) {
  active = active & Range{0, plane.stride};
  const Range tiles{active.begin / tile_lines<T>,
                    round_up(active.end, tile_lines<T>) / tile_lines<T>};
  for (Index i = 0; i < tiles.size(); ++i) {
    const Rows<T> columns{plane.first + (tiles.begin + i) * tile_lines<T>, plane.stride};
    line.apply(forward, columns, columns, ahead.part(i, tiles.size()));
  }
}

} // namespace voxmech
