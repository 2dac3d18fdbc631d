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
  VoxelDiffusion(std::shared_ptr<const Grid> grid, std::span<const double> b)
      : grid_(std::move(grid)), packs_(
                                    *grid_, [b](Index voxel) { return b[numbers * voxel] > 0; },
                                    [&](const auto& voxels) { keep(b, voxels); }) {
    b_.shrink_to_fit();
    for (int j = 0; j < 3; ++j) quarter_[j] = 0.25 / grid_->spacing[j];
  }

  [[gnu::flatten]] Sums apply(const Field& field, const Field* a, Field& out) const override {
    const Timer timer(Phase::stencil);
    const double* from = field.values.data();
    double* to = out.values.data();
    // The result is started just ahead of the sweep, so that it passes through memory once.
    Index started = 0;
    double lumped = 0;
    const auto start_to = [&](Index end) {
      if (end <= started) return;
      Pack work{};
      for (end = std::min(end + 256, grid_->component); started < end; started += lanes) {
        const Pack value = load(from + started);
        const Pack part = a != nullptr ? load(&a->values[started]) * value : Pack{};
        store(to + started, part);
        work += part * value;
      }
      lumped += sum(work);
    };
    const Triple mean{splat(field.macro[0]), splat(field.macro[1]), splat(field.macro[2])};
    Totals totals;
    Pack carried[4] = {};
    const Index count = packs_.all().end;
    PackRows next = count > 0 ? packs_.rows(0) : PackRows{};
    for (Index i = 0; i < count; ++i) {
      const PackRows rows = next;
      if (i + 1 < count) next = packs_.rows(i + 1);
      const auto [p, q, r, s] = rows.slots;
      start_to(Index{s} + lanes + 1);
      const Corners flows =
          respond(load_corners(from + p, from + q, from + r, from + s), mean, i, totals);
      add_corners(to, rows, flows, carried, !rows.leads(next, lanes));
    }
    start_to(grid_->component);
    std::array sums{sum(totals.flux[0]), sum(totals.flux[1]), sum(totals.flux[2]),
                    sum(totals.squares), sum(totals.work) + lumped};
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
        columns[corner] = respond(unit, {}, i, totals);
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
    Pack squares{}, work{};
  };

  void keep(std::span<const double> b, const std::array<Index, lanes>& voxels) {
    for (int k = 0; k < numbers; ++k) {
      Pack& values = b_.emplace_back();
      for (int lane = 0; lane < lanes; ++lane)
        values[lane] = voxels[lane] < 0 ? 0 : b[numbers * voxels[lane] + k];
    }
  }

  /// The gradient is a polynomial in the voxel's own coordinates, with the signed sums of the
  /// corners as its coefficients. Its terms are orthogonal, with the mean squares 1, 1/3 and 1/9.
  VOXMECH_INLINE Corners respond(const Corners& values, const Triple& mean, Index pack,
                                 Totals& totals) const {
    const Pack* b = &b_[numbers * pack];
    const Corners w = signed_sums<false>(values);
    Corners m;
    m.fill(-Pack{});
    Triple gradient;
    VOXMECH_UNROLL
    for (int j = 0; j < 3; ++j) gradient[j] = mean[j] + quarter_[j] * w[1 << j];
    VOXMECH_UNROLL
    for (int j = 0; j < 3; ++j) {
      const int k = (j + 1) % 3;
      const int l = (j + 2) % 3;
      const auto entry = [&](int other) { return b[Symmetric::index(j, other)]; };
      const Pack own = b[numbers == 1 ? 0 : j];
      Pack flux = own * gradient[j];
      if constexpr (numbers > 1) flux += entry(k) * gradient[k] + entry(l) * gradient[l];
      m[1 << j] = quarter_[j] * flux;
      totals.flux[j] += flux;
      totals.squares += flux * flux;
      totals.work += flux * gradient[j];
      const Pack along = (quarter_[j] * quarter_[j] / 3) * own;
      m[7 - (1 << k)] += along * w[7 - (1 << k)];
      m[7 - (1 << l)] += along * w[7 - (1 << l)];
      m[7] += (1.0 / 3) * along * w[7];
      if constexpr (numbers > 1) {
        const Pack across = (quarter_[j] * quarter_[k] / 3) * entry(k);
        m[7 - (1 << k)] += across * w[7 - (1 << j)];
        m[7 - (1 << j)] += across * w[7 - (1 << k)];
      }
    }
    totals.work += (m[3] * w[3] + m[5] * w[5]) + (m[6] * w[6] + m[7] * w[7]);
    return signed_sums<true>(m);
  }

  std::shared_ptr<const Grid> grid_;
  std::vector<Pack> b_; ///< `numbers` for each pack
  PackList packs_;
  std::array<double, 3> quarter_{}; ///< 1 / 4h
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
