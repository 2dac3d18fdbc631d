#include "scalar/diffusion.hpp"

#include "grid/profile.hpp"
#include "mechanics/element.hpp"
#include "mechanics/packs.hpp"
#include "scalar/voxel.hpp"

namespace voxmech {
namespace {

using Corners = CornersOf<Pack>;
using Triple = std::array<Pack, 3>;

template <int numbers> class VoxelDiffusion final : public Diffusion {
public:
  VoxelDiffusion(std::shared_ptr<const Grid> grid, std::span<const double> b, bool single,
                 std::vector<std::uint8_t> filled = {})
      : grid_(std::move(grid)),
        packs_(
            *grid_, [b](Index voxel) { return b[numbers * voxel] > 0; },
            [&](const auto& voxels) { filled.push_back(lanes_of(voxels)); }),
        b_(numbers * packs_.all().size()), voxel_(grid_->spacing) {
    for (Index i = 0; i < packs_.all().end; ++i) {
      packs_.each_voxel(i, filled[i], 0, [&](int lane, Index voxel) {
        for (int k = 0; k < numbers; ++k) b_[numbers * i + k][lane] = b[numbers * voxel + k];
      });
    }
    if (single) round_coefficients();
  }

  double apply(const Field& field, const Field* a, Field& out) const override {
    double work = sum(sweep<false>(field, a, nullptr, out).work);
    grid_->pencils->sum({&work, 1});
    return work;
  }

  double apply(const SingleField& field, const Field* a, SingleField& out) const override {
    double work = sweep_single(field.values.data(), a, out.values.data());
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
    for (Index i = 0; i < packs_.all().end; ++i) {
      Corners columns[8];
      for (int corner = 0; corner < 8; ++corner) {
        Corners unit{};
        unit[corner] = splat(scale);
        columns[corner] =
            signed_sums<true>(voxel_.flows(signed_sums<false>(unit), &b_[numbers * i]));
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

    VOXMECH_INLINE void add_flux(const Triple& q) {
      flux = {flux[0] + q[0], flux[1] + q[1], flux[2] + q[2]};
      squares += q[0] * q[0] + q[1] * q[1] + q[2] * q[2];
    }
  };

  template <bool balance>
  [[gnu::flatten]] Totals sweep(const Field& field, const Field* a, const Field* given,
                                Field& out) const {
    const Timer timer(Phase::stencil);
    constexpr Index chunk = 64;
    const double* from = field.values.data();
    double* to = out.values.data();
    const auto voxel = voxel_;
    Triple edges; // four times the voxel's: a signed sum over a gradient
    Triple mean;
    for (int j = 0; j < 3; ++j) {
      edges[j] = splat(4 * grid_->spacing[j]);
      mean[j] = field.macro[j] * edges[j];
    }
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
        Corners w = signed_sums<false>(load_corners(from + p, from + q, from + r, from + s));
        VOXMECH_UNROLL
        for (int j = 0; j < 3 && balance; ++j) w[1 << j] += mean[j];
        Corners m = voxel.flows(w, b);
        if constexpr (balance) {
          totals.add_flux({edges[0] * m[1], edges[1] * m[2], edges[2] * m[4]});
          totals.corners += b[0] > 0 ? w[0] : Pack{};
          VOXMECH_UNROLL
          for (Pack& flow : m) flow = -flow;
        } else {
          totals.work += voxel.work(m, w);
        }
        add_corners(to, rows[i], signed_sums<true>(m), carried, !rows[i].leads(rows[i + 1], lanes));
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

  void round_coefficients() {
    single_b_ = Buffer<float>(numbers * grid_->component);
    for (Index i = 0; i < numbers * packs_.all().end; ++i)
      store_pack(&single_b_[i % numbers * grid_->component + packs_.place(i / numbers)], b_[i]);
  }

  /// It takes all places in one run, with b = 0 where there is no matter. Returns the work.
  [[gnu::flatten]] double sweep_single(const float* from, const Field* a, float* to) const {
    using V = Vector<float>;
    const Timer timer(Phase::stencil);
    if (grid_->voxels.size() == 0) return 0;
    constexpr Index wide = width<float>;
    constexpr Index run = 64 * wide; // places whose work is summed in single precision
    const ScalarVoxel<float, numbers> voxel(grid_->spacing);
    const Index row = grid_->row;
    const Index component = grid_->component;
    const Index rows[4] = {0, row, grid_->plane, grid_->plane + row};
    const Index end = grid_->plane * (grid_->voxels.z.size() - 1) + row * grid_->voxels.y.size();
    const float* coefficients = single_b_.data();
    std::fill_n(to, rows[3], 0.0F); // the last row is the first to reach the other nodes
    V carried[4] = {};
    double total = 0;
    for (Index first = 0; first < end; first += run) {
      V work{};
      for (Index i = first; i < std::min(first + run, end); i += wide) {
        __builtin_prefetch(from + i + rows[3] + 512);
        __builtin_prefetch(to + i + rows[3] + 512, 1);
        V b[numbers];
        VOXMECH_UNROLL
        for (int k = 0; k < numbers; ++k) b[k] = load(coefficients + k * component + i);
        auto n = load_corners(from + i, from + i + rows[1], from + i + rows[2], from + i + rows[3]);
        VOXMECH_UNROLL
        for (int k = 7; k >= 0; --k) n[k] -= n[0]; // or the sums would round off the differences
        const auto w = signed_sums<false>(n);
        const auto m = voxel.flows(w, b);
        work += voxel.work(m, w);
        const auto flows = signed_sums<true>(m);
        VOXMECH_UNROLL
        for (int k = 3; k >= 0; --k) {
          const V share = row_forces(flows[2UL * k], flows[2UL * k + 1], carried[k]);
          store(to + i + rows[k], k == 3 ? share : load(to + i + rows[k]) + share);
        }
      }
      total += sum(work);
    }
    Pack lumped{};
    for (Index i = 0; a != nullptr && i < component; i += lanes) {
      const Pack own = load(&a->values[i]) * load_pack(from + i);
      store_pack(to + i, load_pack(to + i) + own);
      lumped += own * load_pack(from + i);
    }
    return total + sum(lumped);
  }

  std::shared_ptr<const Grid> grid_;
  PackList packs_;
  Buffer<Pack> b_;         ///< `numbers` for each pack
  Buffer<float> single_b_; ///< as that many components, with a voxel at its first node
  ScalarVoxel<double, numbers> voxel_;
};

} // namespace

std::unique_ptr<Diffusion> make_diffusion(std::shared_ptr<const Grid> grid,
                                          std::span<const double> b, int numbers, bool single) {
  if (grid->components != 1 || (numbers != 1 && numbers != 6) ||
      std::ssize(b) != numbers * grid->voxels.size())
    throw std::invalid_argument("a scalar grid needs 1 or 6 coefficients for each voxel");
  if (single && grid->stored) throw std::invalid_argument("single precision needs all nodes");
  if (numbers == 1) return std::make_unique<VoxelDiffusion<1>>(std::move(grid), b, single);
  return std::make_unique<VoxelDiffusion<6>>(std::move(grid), b, single);
}

} // namespace voxmech
