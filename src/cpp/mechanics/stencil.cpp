#include "mechanics/stencil.hpp"

#include <numbers>

namespace voxmech {
namespace {

/// One component at a voxel's corners, indexed x + 2 y + 4 z.
using Corners = std::array<Pack, 8>;

/// What all stencils share: reading the corners of the packs, and adding to them.
class CornerStencil : public Stencil {
protected:
  explicit CornerStencil(const Grid& grid)
      : quarter_{0.25 / grid.spacing[0], 0.25 / grid.spacing[1], 0.25 / grid.spacing[2]},
        component_(grid.component) {}

  template <class Use>
  VOXMECH_INLINE void read(const Field& u, int c, std::span<const PackRows> rows, Use use) const {
    const double* nodes = u.values.data() + c * component_;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const auto [a, b, d, e] = rows[i].slots;
      __builtin_prefetch(nodes + b + ahead);
      __builtin_prefetch(nodes + e + ahead);
      use(i, Corners{load(nodes + a), load(nodes + a + 1), load(nodes + b), load(nodes + b + 1),
                     load(nodes + d), load(nodes + d + 1), load(nodes + e), load(nodes + e + 1)});
    }
  }

  /// What goes to a voxel's corners at x + 1 is shifted by a lane, and the last lane is carried to
  /// the next pack, so that each node is read and written once per row.
  template <class Make>
  VOXMECH_INLINE void add(Field& force, int c, std::span<const PackRows> rows, Make make) const {
    double* nodes = force.values.data() + c * component_;
    Pack carried[4] = {};
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Corners f = make(i);
      const std::array slots = rows[i].slots;
      __builtin_prefetch(nodes + slots[1] + ahead, 1);
      __builtin_prefetch(nodes + slots[3] + 4 * ahead, 1, 2);
      const bool last = i + 1 == rows.size() || !rows[i].leads(rows[i + 1], lanes);
      VOXMECH_UNROLL
      for (std::size_t k = 0; k < 4; ++k) {
        using Shift = decltype([](int lane) { return lane + lanes - 1; });
        double* at = nodes + slots[k];
        store(at, load(at) + f[2 * k] + shuffle<Shift>(carried[k], f[2 * k + 1]));
        carried[k] = f[2 * k + 1];
      }
      if (!last) continue;
      VOXMECH_UNROLL
      for (int k = 0; k < 4; ++k) {
        nodes[slots[k] + lanes] += carried[k][lanes - 1];
        carried[k] = Pack{};
      }
    }
  }

  std::array<double, 3> quarter_; ///< 1 / 4h

private:
  static constexpr Index ahead = 128;
  Index component_;
};

/// Hands out one row of the stresses, and keeps its share of the sums.
struct StressRow {
  const Tensor *stresses, *partners;
  int c;
  Pack total[3] = {};
  Pack product[3] = {};

  VOXMECH_INLINE Pack take(std::size_t point, int j) {
    const Pack stress = stresses[point](c, j);
    total[j] += stress;
    product[j] += stress * partners[point](c, j);
    return stress;
  }
  VOXMECH_INLINE void add_to(PointSums& sums, double weight) const {
    for (int j = 0; j < 3; ++j) sums.stress(c, j) += total[j] * weight;
    sums.product += (product[0] + product[1] + product[2]) * weight;
  }
};

/// HEX1 and TETRA2 (paper, section 2.5). In a `layer`, the difference between the two tetrahedra's
/// derivatives across it is scaled by `Grid::layer_ratio`.
template <int points, bool layer = false> class PaperStencil final : public CornerStencil {
public:
  explicit PaperStencil(const Grid& grid) : CornerStencil(grid) {
    for (int j = 0; j < 3; ++j) blend_[j] = (1 - grid.layer_ratio(j)) / 2;
  }

  [[gnu::flatten]] void gradient(const Field& u, std::span<const PackRows> rows, Tensor* out,
                                 Modes* /*amplitudes*/) const override {
    for (int c = 0; c < 3; ++c) {
      Pack mean[3];
      Pack scale[3];
      for (int j = 0; j < 3; ++j) {
        mean[j] = splat(u.macro[3 * c + j]);
        scale[j] = splat(points * quarter_[j]);
      }
      const auto tetrahedron = [&](Tensor& point, Pack t0, Pack t1, Pack t2, Pack t3) {
        point(c, 0) = mean[0] + scale[0] * ((t0 - t2) + (t1 - t3));
        point(c, 1) = mean[1] + scale[1] * ((t0 - t1) + (t2 - t3));
        point(c, 2) = mean[2] + scale[2] * ((t0 - t1) - (t2 - t3));
      };
      read(u, c, rows, [&](std::size_t i, const Corners& n) {
        if constexpr (points == 1) { // the mean of the two tetrahedra
          tetrahedron(out[i], n[7] - n[0], n[1] - n[6], n[2] - n[5], n[4] - n[3]);
        } else {
          tetrahedron(out[2 * i], -n[0], -n[6], -n[5], -n[3]);
          tetrahedron(out[2 * i + 1], n[7], n[1], n[2], n[4]);
          for (int j = 0; j < 3 && layer; ++j) blend(j, out[2 * i](c, j), out[2 * i + 1](c, j));
        }
      });
    }
  }

  [[gnu::flatten]] void add_forces(Field& force, std::span<const PackRows> rows,
                                   const Tensor* stresses, const Modes* /*mode_forces*/,
                                   double sign, const Tensor* partners,
                                   PointSums& sums) const override {
    for (int c = 0; c < 3; ++c) {
      StressRow row{stresses, partners, c};
      Pack scale[3];
      for (int j = 0; j < 3; ++j) scale[j] = splat(sign * quarter_[j]);
      const auto tetrahedron = [](const Pack* g) {
        const Pack both = g[1] + g[2];
        const Pack gap = g[1] - g[2];
        return std::array{g[0] + both, g[0] - both, gap - g[0], -gap - g[0]};
      };
      add(force, c, rows, [&](std::size_t i) {
        Pack first[3];
        Pack second[3];
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          first[j] = scale[j] * row.take(points * i, j);
          second[j] = points == 1 ? first[j] : scale[j] * row.take(2 * i + 1, j);
          if constexpr (layer) blend(j, first[j], second[j]);
        }
        const auto a = tetrahedron(first);
        const auto b = tetrahedron(second);
        return Corners{-a[0], b[1], b[2], -a[3], b[3], -a[2], -a[1], b[0]};
      });
      row.add_to(sums, 1.0 / points);
    }
  }

private:
  VOXMECH_INLINE void blend(int j, Pack& a, Pack& b) const {
    const Pack shift = blend_[j] * (b - a);
    a += shift;
    b -= shift;
  }

  std::array<double, 3> blend_{};
};

/// The signed sums of the corners. Bit j of the index says that the sign changes along axis j.
/// `back` is the transpose, from the forces on these sums to the corners.
template <bool back> VOXMECH_INLINE Corners signed_sums(Corners n) {
  VOXMECH_UNROLL
  for (int bit = 1; bit < 8; bit *= 2) {
    VOXMECH_UNROLL
    for (int low = 0; low < 8; ++low) {
      if ((low & bit) != 0) continue;
      const Pack a = n[low];
      const Pack b = n[low | bit];
      n[low] = back ? a - b : a + b;
      n[low | bit] = back ? a + b : b - a;
    }
  }
  return n;
}

class HourglassStencil final : public CornerStencil {
public:
  explicit HourglassStencil(const Grid& grid) : CornerStencil(grid) {}

  [[gnu::flatten]] void gradient(const Field& u, std::span<const PackRows> rows, Tensor* out,
                                 Modes* amplitudes) const override {
    const auto quarter = quarter_;
    const auto macro = u.macro;
    for (int c = 0; c < 3; ++c) {
      read(u, c, rows, [&](std::size_t i, const Corners& n) {
        const Corners w = signed_sums<false>(n);
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          out[i](c, j) = macro[3 * c + j] + quarter[j] * w[1 << j];
          amplitudes[i](j, c) = w[7 - (1 << j)];
        }
        amplitudes[i](3, c) = w[7];
      });
    }
  }

  [[gnu::flatten]] void add_forces(Field& force, std::span<const PackRows> rows,
                                   const Tensor* stresses, const Modes* mode_forces, double sign,
                                   const Tensor* partners, PointSums& sums) const override {
    const std::array scale{sign * quarter_[0], sign * quarter_[1], sign * quarter_[2]};
    for (int c = 0; c < 3; ++c) {
      StressRow row{stresses, partners, c};
      add(force, c, rows, [&](std::size_t i) {
        Corners w{};
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          w[1 << j] = scale[j] * row.take(i, j);
          w[7 - (1 << j)] = sign * mode_forces[i](j, c);
        }
        w[7] = sign * mode_forces[i](3, c);
        return signed_sums<true>(w);
      });
      row.add_to(sums, 1);
    }
  }
};

/// The trilinear brick at its 2x2x2 Gauss points, which are numbered as the corners are.
class GaussStencil final : public CornerStencil {
public:
  explicit GaussStencil(const Grid& grid) : CornerStencil(grid) {}

  [[gnu::flatten]] void gradient(const Field& u, std::span<const PackRows> rows, Tensor* out,
                                 Modes* /*amplitudes*/) const override {
    for (int c = 0; c < 3; ++c) {
      read(u, c, rows, [&](std::size_t i, const Corners& n) {
        const Corners w = signed_sums<false>(n);
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          Corners terms{};
          each_term(j, [&](int sum, int term, double weight) { terms[term] = weight * w[sum]; });
          terms[0] += u.macro[3 * c + j];
          const Corners values = signed_sums<true>(terms);
          for (int q = 0; q < 8; ++q) out[8 * i + q](c, j) = values[q];
        }
      });
    }
  }

  [[gnu::flatten]] void add_forces(Field& force, std::span<const PackRows> rows,
                                   const Tensor* stresses, const Modes* /*mode_forces*/,
                                   double sign, const Tensor* partners,
                                   PointSums& sums) const override {
    for (int c = 0; c < 3; ++c) {
      StressRow row{stresses, partners, c};
      add(force, c, rows, [&](std::size_t i) {
        Corners w{};
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          Corners values;
          VOXMECH_UNROLL
          for (int q = 0; q < 8; ++q) values[q] = row.take(8 * i + q, j);
          const Corners terms = signed_sums<false>(values);
          each_term(j, [&](int sum, int term, double weight) {
            w[sum] += (sign * weight / 8) * terms[term];
          });
        }
        return signed_sums<true>(w);
      });
      row.add_to(sums, 1.0 / 8);
    }
  }

private:
  /// The derivative along j is bilinear in the other two axes: a term for each signed sum with j.
  template <class Visit> VOXMECH_INLINE void each_term(int j, Visit visit) const {
    constexpr double gauss = std::numbers::inv_sqrt3;
    const int own = 1 << j;
    const int first = 1 << (j + 1) % 3;
    const int second = 1 << (j + 2) % 3;
    visit(own, 0, quarter_[j]);
    visit(own | first, first, quarter_[j] * gauss);
    visit(own | second, second, quarter_[j] * gauss);
    visit(7, first | second, quarter_[j] / 3);
  }
};

} // namespace

std::unique_ptr<Stencil> make_stencil(const Grid& grid, Scheme scheme) {
  if (scheme == Scheme::hex8) return std::make_unique<GaussStencil>(grid);
  if (scheme != Scheme::tetra2) return std::make_unique<PaperStencil<1>>(grid);
  if (grid.layer_ratio(0) != 1 || grid.layer_ratio(1) != 1 || grid.layer_ratio(2) != 1)
    return std::make_unique<PaperStencil<2, true>>(grid);
  return std::make_unique<PaperStencil<2>>(grid);
}

std::unique_ptr<Stencil> make_hourglass_stencil(const Grid& grid) {
  return std::make_unique<HourglassStencil>(grid);
}

} // namespace voxmech
