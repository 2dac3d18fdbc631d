#include "mechanics/stencil.hpp"

#include <numbers>

#include "mechanics/corners.hpp"

namespace voxmech {
namespace {

using Corners = CornersOf<Pack>;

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
      use(i, load_corners(nodes + a, nodes + b, nodes + d, nodes + e));
    }
  }

  template <class Make>
  VOXMECH_INLINE void add(Field& force, int c, std::span<const PackRows> rows, Make make) const {
    double* nodes = force.values.data() + c * component_;
    Pack carried[4] = {};
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Corners f = make(i);
      const PackRows here = rows[i];
      __builtin_prefetch(nodes + here.slots[1] + ahead, 1);
      __builtin_prefetch(nodes + here.slots[3] + 4 * ahead, 1, 2);
      add_corners(nodes, here, f, carried, i + 1 == rows.size() || !here.leads(rows[i + 1], lanes));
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

/// HEX1 and TETRA2, the latter also in a `layer`.
template <int points, bool layer = false> class PaperStencil final : public CornerStencil {
public:
  explicit PaperStencil(const Grid& grid)
      : CornerStencil(grid),
        ratios_{grid.layer_ratio(0), grid.layer_ratio(1), grid.layer_ratio(2)} {}

  [[gnu::flatten]] void gradient(const Field& u, std::span<const PackRows> rows, Tensor* out,
                                 Modes* /*amplitudes*/) const override {
    const std::array scale{points * quarter_[0], points * quarter_[1], points * quarter_[2]};
    for (int c = 0; c < 3; ++c) {
      const double* given = &u.macro[Index{3} * c];
      const std::array mean{given[0], given[1], given[2]};
      read(u, c, rows, [&](std::size_t i, const Corners& n) {
        auto slopes = tetrahedra<points>(n);
        if constexpr (layer) blend(slopes, ratios_);
        VOXMECH_UNROLL
        for (int k = 0; k < 3 * points; ++k)
          out[points * i + k / 3](c, k % 3) = mean[k % 3] + scale[k % 3] * slopes[k / 3][k % 3];
      });
    }
  }

  [[gnu::flatten]] void add_forces(Field& force, std::span<const PackRows> rows,
                                   const Tensor* stresses, const Modes* /*mode_forces*/,
                                   double sign, const Tensor* partners,
                                   PointSums& sums) const override {
    const std::array scale{sign * quarter_[0], sign * quarter_[1], sign * quarter_[2]};
    for (int c = 0; c < 3; ++c) {
      StressRow row{stresses, partners, c};
      add(force, c, rows, [&](std::size_t i) {
        Slopes<Pack, points> forces;
        VOXMECH_UNROLL
        for (int k = 0; k < 3 * points; ++k)
          forces[k / 3][k % 3] = scale[k % 3] * row.take(points * i + k / 3, k % 3);
        if constexpr (layer) blend(forces, ratios_);
        return tetrahedra_forces(forces);
      });
      row.add_to(sums, 1.0 / points);
    }
  }

private:
  std::array<double, 3> ratios_;
};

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
