#include "mechanics/body.hpp"

#include "grid/profile.hpp"
#include "mechanics/eigenstrain.hpp"
#include "mechanics/layout.hpp"
#include "mechanics/stencil.hpp"

namespace voxmech {
namespace {

template <Scheme scheme> class SweptBody final : public Body {
  static constexpr int points = points_per_voxel(scheme);

public:
  SweptBody(std::shared_ptr<const Grid> grid, Kinematics kinematics,
            std::span<const std::int32_t> materials, const std::vector<MaterialGroup>& groups)
      : grid_(std::move(grid)), kinematics_(kinematics), stencil_(*grid_),
        layout_(*grid_, points, kinematics, materials, groups) {
    for (const auto& group : layout_.groups)
      chunk_ = std::max(chunk_, group.law->batch_voxels() / lanes);
    gradients_ = Buffer<Tensor>(chunk_ * points);
    stresses_ = Buffer<Tensor>(chunk_ * points);
  }

  Sums divergence(const Field& u, Field& force, double time, double dt,
                  bool with_tangent) override {
    const Step step{.time = time, .dt = dt, .with_tangent = with_tangent, .warm = warm_};
    const Sums sums = assemble(u, force, &step);
    warm_ = !sums.failed && !sums.inverted;
    return sums;
  }

  Sums stiffness(const Field& change, Field& force) override {
    return assemble(change, force, nullptr);
  }

  void commit() override {
    for (const auto& group : layout_.groups) group.law->commit();
    warm_ = false;
  }

  void discard() override { warm_ = false; }

  void set_eigenstrain(int group, std::vector<double> strains) override {
    Layout::Group& g = layout_.groups.at(group);
    if (!strains.empty() && std::ssize(strains) != 9 * g.materials) {
      throw std::invalid_argument("an eigenstrain has nine components for each material");
    }
    g.eigenstrain = {std::move(strains), 9};
  }

  void sample(const Field& u, Range z, double* gradients, double* stresses) override {
    recall(u, layout_.packs_in(*grid_, z), [&](const Layout::Group&, const Cell& cell, Index at) {
      layout_.each_voxel(*grid_, cell, z.begin, [&](int lane, Index voxel) {
        for (Index k = 0; k < Index{9} * points; ++k) {
          gradients[voxel * 9 * points + k] = gradients_[at + k / 9].v[k % 9][lane];
          stresses[voxel * 9 * points + k] = stresses_[at + k / 9].v[k % 9][lane];
        }
      });
    });
  }

  void copy_state(int group, Range slots, Range z, double* array, Index width,
                  bool restore) override {
    const Law& law = *layout_.groups.at(group).law;
    if (slots.begin < 0 || slots.end > law.state_size() || slots.size() > width) {
      throw std::invalid_argument("the law has no such state");
    }
    const Range cells = Layout::cells_in(law, layout_.packs_in(*grid_, z));
    for (Index i = cells.begin; i < cells.end; ++i) {
      layout_.each_voxel(*grid_, law.cells()[i], z.begin, [&](int lane, Index voxel) {
        for (int q = 0; q < points; ++q) {
          Pack* state = law.committed(i, q) + slots.begin;
          double* values = array + (voxel * points + q) * width;
          for (Index k = 0; k < slots.size(); ++k) {
            if (restore) state[k][lane] = values[k];
            values[k] = state[k][lane];
          }
        }
      });
    }
  }

  std::vector<double> material_sums(const Field& u) override {
    const auto& groups = layout_.groups;
    std::vector<double> sums(
        groups.empty() ? 0 : 18 * (groups.back().first_material + groups.back().materials));
    recall(u, {0, std::ssize(layout_.offsets)},
           [&](const Layout::Group& group, const Cell& cell, Index at) {
             const Tensor means[2] = {0.5 * (gradients_[at] + gradients_[at + points - 1]),
                                      0.5 * (stresses_[at] + stresses_[at + points - 1])};
             for (int lane = 0; lane < lanes; ++lane) {
               if ((cell.bits >> lane & 1) == 0) continue;
               double* to = &sums[18 * (group.first_material + group.law->row(cell, lane))];
               for (int k = 0; k < 9; ++k) {
                 to[k] += means[0].v[k][lane];
                 to[9 + k] += means[1].v[k][lane];
               }
             }
           });
    return sums;
  }

private:
  /// Takes the packs a chunk at a time from gradient to stress, in buffers that stay in the first
  /// cache, and hands each chunk to `use`. Without a step, it applies the tangent.
  template <class Use>
  void sweep(const Field& u, Range packs, const Step* step, Sums& sums, Use use) {
    const Timer timer(Phase::stencil);
    std::vector<Batch> batches;
    for (const auto& group : layout_.groups) {
      const Index first = Layout::cells_in(*group.law, packs).begin;
      batches.push_back({{first, first}, 0, gradients_.data(), stresses_.data()});
    }
    for (Index first = packs.begin; first < packs.end; first += chunk_) {
      const Index end = std::min(first + chunk_, packs.end);
      const std::span<const Index> offsets(&layout_.offsets[first], end - first);
      stencil_.gradient(u, offsets, gradients_.data());
      for (std::size_t g = 0; g < batches.size(); ++g) {
        const auto& cells = layout_.groups[g].law->cells();
        Batch& batch = batches[g];
        batch.first_pack = first;
        batch.cells.begin = batch.cells.end;
        while (batch.cells.end < std::ssize(cells) && cells[batch.cells.end].pack < end)
          ++batch.cells.end;
        if (batch.cells.size() > 0) evaluate(layout_.groups[g], batch, step, sums);
      }
      if (sums.failed || sums.inverted) return;
      use(offsets, batches);
    }
  }

  void evaluate(const Layout::Group& group, const Batch& batch, const Step* step, Sums& sums) {
    const Timer timer(Phase::law);
    if (step != nullptr && kinematics_ == Kinematics::finite && inverts(*group.law, batch)) {
      sums.inverted = true;
      return;
    }
    const Eigenstrain eigenstrain(*group.law, group.eigenstrain, kinematics_);
    eigenstrain.remove(batch, step == nullptr);
    if (step == nullptr) {
      group.law->tangent(batch);
    } else if (!group.law->stress(batch, *step)) {
      sums.failed = true;
    }
    eigenstrain.restore(batch, step == nullptr);
  }

  static bool inverts(const Law& law, const Batch& batch) {
    Mask inverted{};
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      const Cell& cell = law.cells()[i];
      for (int q = 0; q < points; ++q) {
        const Tensor f = plus_identity(batch.gradients[law.slot(batch, cell, q)]);
        inverted |= mask_of(cell.bits) & (determinant(f) <= 0);
      }
    }
    return any(inverted);
  }

  Sums assemble(const Field& u, Field& force, const Step* step) {
    const Grid& grid = *grid_;
    // The force is cleared just ahead of the sweep, so that it passes through memory once.
    Index cleared = 0;
    const auto clear_to = [&](Index end) {
      if (end <= cleared) return;
      end = std::min(round_up(end, 256), grid.component);
      for (int c = 0; c < 3; ++c)
        std::fill_n(&force.values[c * grid.component + cleared], end - cleared, 0.0);
      cleared = end;
    };
    Sums sums;
    PointSums partial;
    sweep(u, {0, std::ssize(layout_.offsets)}, step, sums,
          [&](std::span<const Index> offsets, const auto&) {
            clear_to(offsets.back() + grid.plane + grid.row + lanes + 1);
            stencil_.add_forces(force, offsets, stresses_.data(), step != nullptr ? -1 : 1,
                                step != nullptr ? stresses_.data() : gradients_.data(), partial);
          });
    const Timer timer(Phase::stencil);
    clear_to(grid.component);

    std::array<double, 12> totals{};
    for (int k = 0; k < 9; ++k) totals[k] = sum(partial.stress.v[k]);
    totals[9] = sum(partial.product);
    totals[10] = sums.inverted ? 1 : 0;
    totals[11] = sums.failed ? 1 : 0;
    grid.pencils->sum(totals);
    std::copy_n(totals.begin(), 9, sums.stress.begin());
    return {sums.stress, totals[9], totals[10] > 0, totals[11] > 0 || !std::isfinite(totals[9])};
  }

  /// Calls `visit(group, cell, where its points lie in the buffers)` with the committed stresses.
  template <class Visit> void recall(const Field& u, Range packs, Visit visit) {
    const Step step{.recall = true};
    Sums sums;
    sweep(u, packs, &step, sums, [&](std::span<const Index>, const std::vector<Batch>& batches) {
      for (std::size_t g = 0; g < batches.size(); ++g) {
        const Layout::Group& group = layout_.groups[g];
        for (Index i = batches[g].cells.begin; i < batches[g].cells.end; ++i) {
          const Cell& cell = group.law->cells()[i];
          visit(group, cell, group.law->slot(batches[g], cell, 0));
        }
      }
    });
  }

  std::shared_ptr<const Grid> grid_;
  Kinematics kinematics_;
  Stencil<scheme> stencil_;
  Layout layout_;
  Index chunk_ = 128 / lanes / points; ///< in packs
  Buffer<Tensor> gradients_, stresses_;
  bool warm_ = false;
};

} // namespace

std::unique_ptr<Body> make_body(std::shared_ptr<const Grid> grid, Scheme scheme,
                                Kinematics kinematics, std::span<const std::int32_t> materials,
                                const std::vector<MaterialGroup>& groups) {
  if (scheme == Scheme::hex1) {
    return std::make_unique<SweptBody<Scheme::hex1>>(std::move(grid), kinematics, materials,
                                                     groups);
  }
  return std::make_unique<SweptBody<Scheme::tetra2>>(std::move(grid), kinematics, materials,
                                                     groups);
}

std::string instruction_set() {
#if defined(__aarch64__)
  return "NEON";
#elif defined(__x86_64__)
  return std::array{"SSE2", "AVX2", "AVX-512"}[vector_bytes / 32];
#else
  return "generic";
#endif
}

} // namespace voxmech
