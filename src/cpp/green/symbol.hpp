// The inverse of the reference medium's symbol, applied to tiles of the spectrum.
#pragma once

#include "green/coefficients.hpp"
#include "green/frequencies.hpp"
#include "simd/pack.hpp"
#include "transform/tile.hpp"

namespace voxmech {

/// Made for one application, in the units of `Coefficients`.
template <class T> class InverseSymbol {
public:
  using Tables = std::array<std::array<std::vector<Frequency>, 3>, 3>; ///< [component][axis]

  InverseSymbol(const Grid& grid, Scheme scheme, const Medium& medium, const Tables& tables,
                Box box)
      : tables_(tables), box_(box), coefficients_(symbol_coefficients(grid, scheme, medium)),
        coupled_(medium.coupled) {
    for (int a = 0; a < 3; ++a) {
      for (const Frequency& f : tables[a][2]) {
        along_z_[a].push_back({static_cast<T>(f.sin2), static_cast<T>(f.cos2),
                               static_cast<T>(f.sin_cos), static_cast<T>(f.weight)});
      }
    }
  }

  void operator()(Index first, std::span<const Rows<T>> tiles) {
    for (Index lane = 0; lane < tile_lines<T>; lane += width<T>) {
      if (coupled_) {
        coupled(columns(0, first + lane), tiles, lane);
      } else {
        for (int c = 0; c < std::ssize(tiles); ++c)
          diagonal(c, columns(c, first + lane), {tiles[c].first + lane});
      }
    }
  }

  Green::Analysis sums;

private:
  using V = Vector<T>;
  template <class S> struct Mode {
    S sin2, cos2, sin_cos, weight;
  };

  /// What depends on x and y alone: entry (i, i) is with_cos[i] c_z^2 + with_sin[i] s_z^2.
  struct Columns {
    Mode<V> x, y;
    V with_cos[3], with_sin[3];
  };

  [[nodiscard]] Columns columns(int c, Index first) const {
    Columns k{};
    const auto set = [](Mode<V>& mode, int lane, const Frequency& f) {
      mode.sin2[lane] = static_cast<T>(f.sin2);
      mode.cos2[lane] = static_cast<T>(f.cos2);
      mode.sin_cos[lane] = static_cast<T>(f.sin_cos);
      mode.weight[lane] = static_cast<T>(f.weight);
    };
    Index x = first % box_.x.size();
    Index y = first / box_.x.size();
    for (int lane = 0; lane < width<T> && y < box_.y.size(); ++lane) {
      set(k.x, lane, tables_[c][0][box_.x.begin + x]);
      set(k.y, lane, tables_[c][1][box_.y.begin + y]);
      if (++x == box_.x.size()) x = 0, ++y;
    }
    const V products[4] = {k.x.cos2 * k.y.cos2, k.x.sin2 * k.y.cos2, k.x.cos2 * k.y.sin2,
                           k.x.sin2 * k.y.sin2};
    for (int i = 0; i < 3; ++i) {
      for (int m = 0; m < 4; ++m) {
        k.with_cos[i] += static_cast<T>(coefficients_.diagonal[i][m]) * products[m];
        k.with_sin[i] += static_cast<T>(coefficients_.diagonal[i][m + 4]) * products[m];
      }
    }
    return k;
  }

  void diagonal(int c, const Columns& k, Rows<T> tile) {
    const V with_cos = k.with_cos[c];
    const V with_sin = k.with_sin[c];
    const auto shift = static_cast<T>(coefficients_.shift);
    V work{};
    V unresisted{};
    T* row = tile.first;
    for (const Mode<T>& z : along_z_[c]) {
      const V stiffness = with_cos * z.cos2 + with_sin * z.sin2 + shift;
      const auto null = stiffness == 0;
      const V f = load(row);
      const V u = (null ? V{} : f) / (null ? V{} + 1 : stiffness);
      store(row, u);
      work += z.weight * f * u;
      unresisted += null ? z.weight * f * f : V{};
      row += tile.stride;
    }
    add(k, work, unresisted);
  }

  /// Solves each 3x3 system by its LDL' factors. The components share their frequencies, and
  /// where one has no such mode, its force and its coupling to the others are both zero.
  void coupled(const Columns& k, std::span<const Rows<T>> tiles, Index lane) {
    const auto coupling = [&](int axis, int sine) {
      return static_cast<T>(coefficients_.coupling[axis][sine]);
    };
    const auto shift = static_cast<T>(coefficients_.shift);
    const V xy_cos = coupling(2, 0) * k.x.sin_cos * k.y.sin_cos;
    const V xy_sin = coupling(2, 1) * k.x.sin_cos * k.y.sin_cos;
    const V xz = k.x.sin_cos * (coupling(1, 0) * k.y.cos2 + coupling(1, 1) * k.y.sin2);
    const V yz = k.y.sin_cos * (coupling(0, 0) * k.x.cos2 + coupling(0, 1) * k.x.sin2);
    T* const rows[3] = {tiles[0].first + lane, tiles[1].first + lane, tiles[2].first + lane};
    V work{};
    V unresisted{};
    Index at = 0;
    for (const Mode<T>& z : along_z_[2]) {
      const V d0 = k.with_cos[0] * z.cos2 + k.with_sin[0] * z.sin2;
      const V d1 = k.with_cos[1] * z.cos2 + k.with_sin[1] * z.sin2;
      const V d2 = k.with_cos[2] * z.cos2 + k.with_sin[2] * z.sin2;
      const auto null = d0 + d1 + d2 + shift == 0;
      const V base = null ? V{} + 1 : V{} + shift;
      const V m10 = xy_cos * z.cos2 + xy_sin * z.sin2;
      const V m20 = xz * z.sin_cos;
      const V p0 = 1 / (base + d0);
      const V l10 = m10 * p0;
      const V l20 = m20 * p0;
      const V p1 = 1 / (base + d1 - l10 * m10);
      const V m21 = yz * z.sin_cos - l20 * m10;
      const V l21 = m21 * p1;
      const V f0 = load(rows[0] + at);
      const V f1 = load(rows[1] + at);
      const V f2 = load(rows[2] + at);
      const V y1 = f1 - l10 * f0;
      const V u2 = null ? V{} : (f2 - l20 * f0 - l21 * y1) / (base + d2 - l20 * m20 - l21 * m21);
      const V u1 = null ? V{} : y1 * p1 - l21 * u2;
      const V u0 = null ? V{} : f0 * p0 - l10 * u1 - l20 * u2;
      store(rows[0] + at, u0);
      store(rows[1] + at, u1);
      store(rows[2] + at, u2);
      work += z.weight * (f0 * u0 + f1 * u1 + f2 * u2);
      unresisted += null ? z.weight * (f0 * f0 + f1 * f1 + f2 * f2) : V{};
      at += tile_lines<T>;
    }
    add(k, work, unresisted);
  }

  void add(const Columns& k, V work, V unresisted) {
    sums.work += sum(k.x.weight * k.y.weight * work);
    sums.unresisted += sum(k.x.weight * k.y.weight * unresisted);
  }

  const Tables& tables_;
  Box box_;
  Coefficients coefficients_;
  std::array<std::vector<Mode<T>>, 3> along_z_;
  bool coupled_;
};

} // namespace voxmech
