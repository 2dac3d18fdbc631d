#include "scalar/diffusion.hpp"

#include "grid/profile.hpp"
#include "mechanics/corners.hpp"
#include "mechanics/element.hpp"
#include "mechanics/packs.hpp"

namespace voxmech {
namespace {

using Corners = CornersOf<Pack>;
using Triple = std::array<Pack, 3>;

template <int numbers> class VoxelDiffusion final : public Diffusion {
public:
  VoxelDiffusion(std::shared_ptr<const Grid> grid, std::span<const double> b,
                 std::vector<std::uint8_t> filled = {})
      : grid_(std::move(grid)),
        packs_(
            *grid_, [b](Index voxel) { return b[numbers * voxel] > 0; },
            [&](const auto& voxels) { filled.push_back(lanes_of(voxels)); }),
        b_(numbers * packs_.all().size()) {
    for (Index i = 0; i < packs_.all().end; ++i) {
      packs_.each_voxel(i, filled[i], 0, [&](int lane, Index voxel) {
        for (int k = 0; k < numbers; ++k) b_[numbers * i + k][lane] = b[numbers * voxel + k];
      });
    }
    for (int j = 0; j < 3; ++j) quarter_[j] = splat(0.25 / grid_->spacing[j]);
  }

  double apply(const Field& field, const Field* a, Field& out) const override {
    double work = sum(sweep<false>(field, a, nullptr, out).work);
    grid_->pencils->sum({&work, 1});
    return work;
  }

  Sums residual(const Field& field, const Field* a, const Field* load, Field& out) const override {
    const Totals totals = sweep<true>(field, a, load, out);
    std::array sums{sum(totals.flux[0]), sum(totals.flux[1]), sum(totals.flux[2]),
                    sum(totals.squares), sum(totals.corners) / 8};
    grid_->pencils->sum(sums);
    return {{sums[0], sums[1], sums[2]}, sums[3], sums[4]};
  }

  void each_element(double scale, const std::function<void(const Element&)>& visit) override {
    Element element{};
    Totals totals;
    for (Index i = 0; i < packs_.all().end; ++i) {
      Corners columns[8];
      for (int corner = 0; corner < 8; ++corner) {
        Corners unit{};
        unit[corner] = splat(scale);
        columns[corner] = respond<false>(unit, {}, &b_[numbers * i], quarter_, totals);
      }
      for (int lane = 0; lane < lanes; ++lane) {
        if (b_[numbers * i][lane] == 0) continue;
        element.place(packs_.rows(i), lane);
        for (int k = 0; k < 64; ++k) element.stiffness[k / 8][k % 8] = columns[k / 8][k % 8][lane];
        visit(element);
      }
    }
  }

private:
  struct Totals {
    Triple flux{};
    Pack squares{}, work{}, corners{};
  };

  template <bool balance>
  [[gnu::flatten]] Totals sweep(const Field& field, const Field* a, const Field* given,
                                Field& out) const {
    const Timer timer(Phase::stencil);
    constexpr Index chunk = 64;
    const double* from = field.values.data();
    double* to = out.values.data();
    const Triple mean{splat(field.macro[0]), splat(field.macro[1]), splat(field.macro[2])};
    const Triple quarter = quarter_;
    Totals totals;
    // The result is started just ahead of the sweep, so that it passes through memory once.
    Index started = 0;
    const auto start_to = [&](Index end) {
      for (; started < end; started += lanes) {
        const Pack own = a != nullptr ? load(&a->values[started]) * load(from + started) : Pack{};
        const Pack source = given != nullptr ? load(&given->values[started]) : Pack{};
        store(to + started, balance ? source - own : own);
        if (a != nullptr) totals.work += own * load(from + started);
      }
    };
    PackRows rows[chunk + 1];
    for (Index first = 0; first < packs_.all().end; first += chunk) {
      const Index count = std::min(chunk, packs_.all().end - first);
      for (Index i = 0; i < count; ++i) rows[i] = packs_.rows(first + i);
      rows[count] = rows[count - 1];
      start_to(Index{rows[count].slots[3]} + lanes + 1);
      const Pack* b = &b_[numbers * first];
      Pack carried[4] = {};
      for (Index i = 0; i < count; ++i, b += numbers) {
        const auto [p, q, r, s] = rows[i].slots;
        __builtin_prefetch(from + s + 256);
        __builtin_prefetch(to + s + 512, 1);
        __builtin_prefetch(b + 64);
        const Corners values = load_corners(from + p, from + q, from + r, from + s);
        add_corners(to, rows[i], respond<balance>(values, mean, b, quarter, totals), carried,
                    !rows[i].leads(rows[i + 1], lanes));
      }
    }
    start_to(grid_->component);
    return totals;
  }

  static std::uint8_t lanes_of(const std::array<Index, lanes>& voxels) {
    unsigned bits = 0;
    for (int lane = 0; lane < lanes; ++lane) bits |= (voxels[lane] >= 0 ? 1U : 0U) << lane;
    return bits;
  }

  /// The gradient is a polynomial in the voxel's own coordinates, with the signed sums of the
  /// corners as its coefficients. Its terms are orthogonal, with the mean squares 1, 1/3 and 1/9.
  template <bool balance>
  VOXMECH_INLINE static Corners respond(const Corners& values, const Triple& mean, const Pack* b,
                                        const Triple& quarter, Totals& totals) {
    const Corners w = signed_sums<false>(values);
    Corners m;
    m.fill(-Pack{});
    Triple gradient;
    VOXMECH_UNROLL
    for (int j = 0; j < 3; ++j)
      gradient[j] = (balance ? mean[j] : -Pack{}) + quarter[j] * w[1 << j];
    VOXMECH_UNROLL
    for (int j = 0; j < 3; ++j) {
      const int k = (j + 1) % 3;
      const int l = (j + 2) % 3;
      const auto entry = [&](int other) { return b[Symmetric::index(j, other)]; };
      const Pack own = b[numbers == 1 ? 0 : j];
      Pack flux = own * gradient[j];
      if constexpr (numbers > 1) flux += entry(k) * gradient[k] + entry(l) * gradient[l];
      m[1 << j] = quarter[j] * flux;
      if constexpr (balance) {
        totals.flux[j] += flux;
        totals.squares += flux * flux;
      }
      const Pack along = ((1.0 / 3) * quarter[j] * quarter[j]) * own;
      m[7 - (1 << k)] += along * w[7 - (1 << k)];
      m[7 - (1 << l)] += along * w[7 - (1 << l)];
      m[7] += (1.0 / 3) * along * w[7];
      if constexpr (numbers > 1) {
        const Pack across = ((1.0 / 3) * quarter[j] * quarter[k]) * entry(k);
        m[7 - (1 << k)] += across * w[7 - (1 << j)];
        m[7 - (1 << j)] += across * w[7 - (1 << k)];
      }
    }
    if constexpr (balance) {
      totals.corners += b[0] > 0 ? w[0] : Pack{};
      VOXMECH_UNROLL
      for (Pack& flow : m) flow = -flow;
    } else {
      totals.work += (m[1] * w[1] + m[2] * w[2] + m[4] * w[4]) + (m[3] * w[3] + m[5] * w[5]) +
                     (m[6] * w[6] + m[7] * w[7]);
    }
    return signed_sums<true>(m);
  }

  std::shared_ptr<const Grid> grid_;
  PackList packs_;
  Buffer<Pack> b_;   ///< `numbers` for each pack
  Triple quarter_{}; ///< 1 / 4h
};

} // namespace

std::unique_ptr<Diffusion> make_diffusion(std::shared_ptr<const Grid> grid,
                                          std::span<const double> b, int numbers) {
  if (grid->components != 1 || (numbers != 1 && numbers != 6) ||
      std::ssize(b) != numbers * grid->voxels.size())
    throw std::invalid_argument("a scalar grid needs 1 or 6 coefficients for each voxel");
  if (numbers == 1) return std::make_unique<VoxelDiffusion<1>>(std::move(grid), b);
  return std::make_unique<VoxelDiffusion<6>>(std::move(grid), b);
}

} // namespace voxmech
