#include "mechanics/body.hpp"

#include "grid/profile.hpp"
#include "mechanics/eigenstrain.hpp"
#include "mechanics/element.hpp"
#include "mechanics/layout.hpp"
#include "mechanics/single_stiffness.hpp"
#include "mechanics/stencil.hpp"

namespace voxmech {
namespace {

class SweptBody final : public Body {
public:
  SweptBody(std::shared_ptr<const Grid> grid, Scheme scheme, bool hourglass, Kinematics kinematics,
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

  Sums divergence(const Field& u, Field& force, double time, double dt,
                  bool with_tangent) override {
    const Step step{.time = time,
                    .dt = dt,
                    .old_temperature = old_temperature_,
                    .temperature = temperature_,
                    .slack = slack_,
                    .with_tangent = with_tangent,
                    .warm = warm_};
    const Sums sums = assemble(u, force, &step);
    warm_ = !sums.failed && !sums.inverted;
    single_is_stale_ = single_is_stale_ || with_tangent;
    return sums;
  }

  Sums stiffness(const Field& change, Field& force) override {
    return assemble(change, force, nullptr);
  }

  Sums stiffness(const SingleField& change, SingleField& force) override {
    if (!has_single_stiffness()) throw std::invalid_argument("this body needs double precision");
    const Timer timer(Phase::stencil);
    if (!single_) single_.emplace(*grid_, scheme_, layout_);
    if (std::exchange(single_is_stale_, false)) single_->refresh();
    return over_ranks(single_->apply(change, force));
  }

  [[nodiscard]] bool has_single_stiffness() const override {
    return kinematics_ == Kinematics::small && SingleStiffness::serves(*grid_, layout_);
  }

  void each_element(double scale, const std::function<void(const Element&)>& visit) override {
    if (layout_.places.empty()) return;
    ElementProbe probe(*grid_, *stencil_, points_, modes_.size() > 0 ? modes_.data() : nullptr);
    std::vector<Batch> batches = batches_from(0);
    Element element;
    Sums sums;
    for (Index pack = 0; pack < layout_.packs().end; ++pack) {
      advance(batches, {pack, pack + 1});
      for (int unknown = 0; unknown < Element::size; ++unknown) {
        probe.move(unknown, gradients_.data());
        evaluate(batches, nullptr, sums);
        probe.record(unknown, scale, stresses_.data());
      }
      each_cell(batches, [&](const Layout::Group& group, Index i, Index) {
        for (unsigned bits = group.law->cells()[i].bits; bits != 0; bits &= bits - 1) {
          probe.extract(layout_.rows(*grid_, pack), std::countr_zero(bits), element);
          visit(element);
        }
      });
    }
  }

  void set_temperatures(double old, double now) override {
    old_temperature_ = old;
    temperature_ = now;
  }

  void set_slack(double slack) override { slack_ = slack; }

  [[nodiscard]] std::vector<double> saved_state() const override {
    std::vector<double> saved;
    for (const auto states : committed_states())
      saved.insert(saved.end(), states.begin(), states.end());
    return saved;
  }

  void return_to(std::span<const double> saved) override {
    for (const auto states : committed_states()) {
      std::ranges::copy(saved.first(states.size()), states.begin());
      saved = saved.subspan(states.size());
    }
    warm_ = false;
  }

  void commit() override {
    for (const auto& group : layout_.groups) {
      group.law->commit();
      if (group.hourglass) group.hourglass->commit();
    }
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

  void set_stiffness_factors(std::span<const double> factors) override {
    if (std::ssize(factors) != grid_->voxels.size())
      throw std::invalid_argument("there must be one factor for each voxel of this rank");
    for (const auto& group : layout_.groups) {
      const auto& cells = group.law->cells();
      Buffer<Pack> packs(std::ssize(cells));
      bool needed = false;
      for (Index i = 0; i < packs.size(); ++i) {
        packs[i] = splat(1);
        layout_.each_voxel(*grid_, cells[i], 0,
                           [&](int lane, Index voxel) { packs[i][lane] = factors[voxel]; });
        needed = needed || any(packs[i] != 1);
      }
      if (needed) group.law->set_stiffness_factors(std::move(packs));
    }
    single_.reset();
    single_is_stale_ = true;
  }

  void sample(const Field& u, Range z, double* gradients, double* stresses) override {
    recall(u, layout_.packs_in(*grid_, z), {.recall = true},
           [&](const Layout::Group& group, Index i, Index at) {
             layout_.each_voxel(*grid_, group.law->cells()[i], z.begin, [&](int lane, Index voxel) {
               for (Index k = 0; k < Index{9} * points_; ++k) {
                 gradients[voxel * 9 * points_ + k] = gradients_[at + k / 9].v[k % 9][lane];
                 stresses[voxel * 9 * points_ + k] = stresses_[at + k / 9].v[k % 9][lane];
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
    copy(law, z, slots.size(), array, width, restore,
         [&](Index cell, int q) { return law.committed(cell, q) + slots.begin; });
  }

  void copy_hourglass_state(Range z, double* array, bool restore) override {
    for (const auto& group : layout_.groups) {
      if (!group.hourglass || group.hourglass->state_size() == 0) continue;
      copy(*group.law, z, hourglass_state_size, array, hourglass_state_size, restore,
           [&](Index cell, int /*point*/) { return group.hourglass->committed(cell); });
    }
  }

  std::vector<double> material_sums(const Field& u) override {
    return by_material<2>(u, {.recall = true}, [&](const Layout::Group&, Index, int, Index at) {
      return std::array{gradients_[at], stresses_[at]};
    });
  }

  std::vector<double> eigenstrain_conjugates(const Field& u) override {
    const Step law_alone{.recall = true, .law_alone = true};
    return by_material<1>(
        u, law_alone, [&](const Layout::Group& group, Index cell, int q, Index at) {
          const Eigenstrain eigenstrain(*group.law, group.eigenstrain, kinematics_);
          Pack stored = eigenstrain.energy(cell, {q, q + 1}, gradients_[at], 0).stored;
          stored = stored > 0 ? stored : Pack{}; // a law may not know it
          return std::array{eigenstrain.conjugate(group.law->cells()[cell], gradients_[at],
                                                  stresses_[at], stored)};
        });
  }

  void sample_energy(const Field& u, Range z, double* array) override {
    strain(u, layout_.packs_in(*grid_, z), [&](const Layout::Group& group, Index i, Index at) {
      Tensor mean{};
      for (int q = 0; q < points_; ++q) mean = mean + (1.0 / points_) * gradients_[at + q];
      const Energy energy =
          Eigenstrain(*group.law, group.eigenstrain, kinematics_).energy(i, {0, points_}, mean, 0);
      layout_.each_voxel(*grid_, group.law->cells()[i], z.begin, [&](int lane, Index voxel) {
        for (int k = 0; k < 6; ++k) array[7 * voxel + k] = energy.elastic_strain.v[k][lane];
        array[7 * voxel + 6] = energy.stored[lane];
      });
    });
  }

  std::array<double, 2> energies(const Field& u, double dt) override {
    Pack stored{};
    Pack dissipated{};
    strain(u, layout_.packs(), [&](const Layout::Group& group, Index i, Index at) {
      const Eigenstrain eigenstrain(*group.law, group.eigenstrain, kinematics_);
      const Mask own = mask_of(group.law->cells()[i].bits);
      for (int q = 0; q < points_; ++q) {
        Energy energy = eigenstrain.energy(i, {q, q + 1}, gradients_[at + q], dt);
        if (group.hourglass) group.hourglass->add_energy(i, gradients_[at], modes_[at], energy);
        stored += own ? energy.stored : Pack{};
        dissipated += own ? energy.dissipated : Pack{};
      }
    });
    return {sum(stored) / points_, sum(dissipated) / points_};
  }

  Sums committed_divergence(const Field& u, Field& force) override {
    const Step step{.recall = true};
    return assemble(u, force, &step);
  }

private:
  [[nodiscard]] std::vector<std::span<double>> committed_states() const {
    std::vector<std::span<double>> states;
    for (const auto& group : layout_.groups) {
      const auto add = [&](Pack* first, Index size) {
        states.emplace_back(reinterpret_cast<double*>(first),
                            std::ssize(group.law->cells()) * size * lanes);
      };
      add(group.law->committed(0, 0), Index{points_} * group.law->state_size());
      if (group.hourglass && group.hourglass->state_size() > 0 && !group.law->cells().empty())
        add(group.hourglass->committed(0), hourglass_state_size);
    }
    return states;
  }

  /// For each material, the sum over its voxels of the mean of some tensors at their points.
  template <int count, class AtPoint>
  std::vector<double> by_material(const Field& u, const Step& step, AtPoint of) {
    const auto& groups = layout_.groups;
    std::vector<double> sums(
        groups.empty() ? 0 : 9 * (groups.back().first_material + groups.back().materials) * count);
    recall(u, layout_.packs(), step, [&](const Layout::Group& group, Index i, Index at) {
      const Cell& cell = group.law->cells()[i];
      Tensor means[count] = {};
      for (int q = 0; q < points_; ++q) {
        const auto tensors = of(group, i, q, at + q);
        for (int n = 0; n < count; ++n) means[n] = means[n] + (1.0 / points_) * tensors[n];
      }
      for (unsigned bits = cell.bits; bits != 0; bits &= bits - 1) {
        const int lane = std::countr_zero(bits);
        double* to = &sums[9 * (group.first_material + group.law->row(cell, lane)) * count];
        for (int k = 0; k < 9 * count; ++k) to[k] += means[k / 9].v[k % 9][lane];
      }
    });
    return sums;
  }

  template <class StateOf>
  void copy(const Law& law, Range z, Index count, double* array, Index width, bool restore,
            StateOf state_of) const {
    const Range cells = Layout::cells_in(law, layout_.packs_in(*grid_, z));
    for (Index i = cells.begin; i < cells.end; ++i) {
      layout_.each_voxel(*grid_, law.cells()[i], z.begin, [&](int lane, Index voxel) {
        for (int q = 0; q < points_; ++q) {
          Pack* state = state_of(i, q);
          double* values = array + (voxel * points_ + q) * width;
          for (Index k = 0; k < count; ++k) {
            if (restore) state[k][lane] = values[k];
            values[k] = state[k][lane];
          }
        }
      });
    }
  }

  /// Takes the packs a chunk at a time, with their gradients in buffers that stay in the first
  /// cache, for as long as `use` returns true.
  template <class Use> void each_chunk(const Field& u, Range packs, Use use) {
    const Timer timer(Phase::stencil);
    std::vector<Batch> batches = batches_from(packs.begin);
    std::vector<PackRows> rows;
    for (Index first = packs.begin; first < packs.end; first += chunk_) {
      const Index end = std::min(first + chunk_, packs.end);
      rows.resize(end - first);
      for (Index pack = first; pack < end; ++pack) rows[pack - first] = layout_.rows(*grid_, pack);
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
      const Index first = Layout::cells_in(*group.law, {pack, pack}).begin;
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
    sweep(u, layout_.packs(), step, sums, [&](std::span<const PackRows> rows, const auto&) {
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
    each_chunk(u, packs, [&](auto, const auto& batches) {
      each_cell(batches, visit);
      return true;
    });
  }

  /// As `each_cell`, with the committed stresses.
  template <class Visit> void recall(const Field& u, Range packs, const Step& step, Visit visit) {
    Sums sums;
    sweep(u, packs, &step, sums, [&](auto, const auto& batches) { each_cell(batches, visit); });
  }

  std::shared_ptr<const Grid> grid_;
  Scheme scheme_;
  Kinematics kinematics_;
  int points_;
  std::unique_ptr<Stencil> stencil_;
  Layout layout_;
  Index chunk_; ///< in packs
  Buffer<Tensor> gradients_, stresses_;
  Buffer<Modes> modes_;                   ///< the amplitudes, and then their forces
  PointSums partial_;                     ///< of the sweep under way
  std::optional<SingleStiffness> single_; ///< made when it is first needed
  bool single_is_stale_ = true, warm_ = false;
  double old_temperature_ = 0, temperature_ = 0, slack_ = 0;
};

} // namespace

std::unique_ptr<Body> make_body(std::shared_ptr<const Grid> grid, Scheme scheme,
                                Kinematics kinematics, std::span<const std::int32_t> materials,
                                const std::vector<MaterialGroup>& groups) {
  const bool hourglass = !groups.empty() && !groups.front().hourglass.empty();
  for (const MaterialGroup& group : groups) {
    if (group.hourglass.empty() == (hourglass || scheme == Scheme::hex1s))
      throw std::invalid_argument("a group lacks its hourglass constants");
  }
  return std::make_unique<SweptBody>(std::move(grid), scheme, hourglass, kinematics, materials,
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
