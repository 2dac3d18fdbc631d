// One pass over the packs of a body: from the gradients, through the laws, to the nodal forces.
#pragma once

#include "grid/profile.hpp"
#include "mechanics/eigenstrain.hpp"
#include "mechanics/layout.hpp"

namespace voxmech {

class Sweep {
public:
  Sweep(std::shared_ptr<const Grid> grid, Scheme scheme, bool hourglass, Kinematics kinematics,
        std::span<const std::int32_t> materials, const std::vector<MaterialGroup>& groups)
      : grid_(std::move(grid)), scheme_(scheme), kinematics_(kinematics),
        points_(hourglass ? 1 : points_per_voxel(scheme)),
        stencil_(hourglass ? make_hourglass_stencil(*grid_) : make_stencil(*grid_, scheme)),
        layout_(*grid_, points_, kinematics, materials, groups),
        chunk_(std::max(128 / lanes / (hourglass ? 2 : points_), 4)) {
    for (const auto& group : layout_.groups)
      chunk_ = std::max(chunk_, group.law->batch_voxels() / lanes);
    gradients_ = Buffer<Tensor>(chunk_ * points_);
    stresses_ = Buffer<Tensor>(chunk_ * points_);
    modes_ = Buffer<Modes>(hourglass ? chunk_ : 0);
  }

protected:
  using Sums = Body::Sums;

  /// Takes the packs a chunk at a time, with their gradients in buffers that stay in the first
  /// cache, for as long as `use` returns true.
  template <class Use> void each_chunk(const Field& u, Range packs, Use use) {
    const Timer timer(Phase::stencil);
    std::vector<Batch> batches = batches_from(packs.begin);
    std::vector<PackRows> rows;
    for (Index first = packs.begin; first < packs.end; first += chunk_) {
      const Index end = std::min(first + chunk_, packs.end);
      rows.resize(end - first);
      for (Index pack = first; pack < end; ++pack) rows[pack - first] = layout_.packs.rows(pack);
      stencil_->gradient(u, rows, gradients_.data(), modes_.data());
      advance(batches, {first, end});
      if (!use(rows, batches)) return;
    }
  }

  /// Likewise with their stresses. Without a step, it applies the tangent.
  template <class Use>
  void sweep(const Field& u, Range packs, const Step* step, Sums& sums, Use use) {
    each_chunk(u, packs, [&](std::span<const PackRows> rows, const std::vector<Batch>& batches) {
      evaluate(batches, step, sums);
      if (sums.failed || sums.inverted) return false;
      use(rows, batches);
      return true;
    });
  }

  /// An empty batch for each group, just before this pack.
  [[nodiscard]] std::vector<Batch> batches_from(Index pack) const {
    std::vector<Batch> batches;
    for (const auto& group : layout_.groups) {
      const Index first = Layout::first_cell(*group.law, pack);
      batches.push_back({{first, first}, 0, gradients_.data(), stresses_.data()});
    }
    return batches;
  }

  /// Moves the batches on to the packs that follow them.
  void advance(std::vector<Batch>& batches, Range packs) const {
    for (std::size_t g = 0; g < batches.size(); ++g) {
      const auto& cells = layout_.groups[g].law->cells();
      Batch& batch = batches[g];
      batch.first_pack = packs.begin;
      batch.cells.begin = batch.cells.end;
      while (batch.cells.end < std::ssize(cells) && cells[batch.cells.end].pack < packs.end)
        ++batch.cells.end;
    }
  }

  /// Calls `visit(group, its cell, where its points lie in the buffers)`.
  template <class Visit> void each_cell(const std::vector<Batch>& batches, Visit visit) const {
    for (std::size_t g = 0; g < batches.size(); ++g) {
      const Layout::Group& group = layout_.groups[g];
      for (Index i = batches[g].cells.begin; i < batches[g].cells.end; ++i) {
        const Cell& cell = group.law->cells()[i];
        visit(group, i, group.law->slot(batches[g], cell, 0));
      }
    }
  }

  void evaluate(const std::vector<Batch>& batches, const Step* step, Sums& sums) {
    for (std::size_t g = 0; g < batches.size(); ++g) {
      if (batches[g].cells.size() > 0) evaluate(layout_.groups[g], batches[g], step, sums);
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
    group.law->scale(batch);
    if (group.closure) group.closure->add(batch, step);
    if (group.hourglass && step != nullptr) group.hourglass->note_centres(batch, *step);
    eigenstrain.restore(batch, step == nullptr);
    if (!group.hourglass || (step != nullptr && step->law_alone)) return;
    partial_.product += step != nullptr ? group.hourglass->resist(batch, *step, modes_.data())
                                        : group.hourglass->tangent(batch, modes_.data());
  }

  static bool inverts(const Law& law, const Batch& batch) {
    Mask inverted{};
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      const Cell& cell = law.cells()[i];
      for (int q = 0; q < law.points(); ++q) {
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
    partial_ = {};
    sweep(u, layout_.packs.all(), step, sums, [&](std::span<const PackRows> rows, const auto&) {
      clear_to(Index{rows.back().slots[3]} + lanes + 1);
      stencil_->add_forces(force, rows, stresses_.data(), modes_.data(), step != nullptr ? -1 : 1,
                           step != nullptr ? stresses_.data() : gradients_.data(), partial_);
    });
    const Timer timer(Phase::stencil);
    clear_to(grid.component);
    for (int k = 0; k < 9; ++k) sums.stress[k] = sum(partial_.stress.v[k]);
    sums.product = sum(partial_.product);
    return over_ranks(sums);
  }

  [[nodiscard]] Sums over_ranks(Sums sums) const {
    std::array<double, 12> totals{};
    std::ranges::copy(sums.stress, totals.begin());
    totals[9] = sums.product;
    totals[10] = sums.inverted ? 1 : 0;
    totals[11] = sums.failed ? 1 : 0;
    grid_->pencils->sum(totals);
    std::copy_n(totals.begin(), 9, sums.stress.begin());
    return {sums.stress, totals[9], totals[10] > 0, totals[11] > 0 || !std::isfinite(totals[9])};
  }

  /// As `each_cell`, with the gradients and the hourglass amplitudes.
  template <class Visit> void strain(const Field& u, Range packs, Visit visit) {
    each_chunk(u, packs, [&](const auto&, const auto& batches) {
      each_cell(batches, visit);
      return true;
    });
  }

  /// As `each_cell`, with the committed stresses.
  template <class Visit> void recall(const Field& u, Range packs, const Step& step, Visit visit) {
    Sums sums;
    sweep(u, packs, &step, sums,
          [&](const auto&, const auto& batches) { each_cell(batches, visit); });
  }

  std::shared_ptr<const Grid> grid_;
  Scheme scheme_;
  Kinematics kinematics_;
  int points_;
  std::unique_ptr<Stencil> stencil_;
  Layout layout_;
  Index chunk_; ///< in packs
  Buffer<Tensor> gradients_, stresses_;
  Buffer<Modes> modes_; ///< the amplitudes, and then their forces
  PointSums partial_;   ///< of the sweep under way
};

} // namespace voxmech
