#include "mechanics/body.hpp"

#include "mechanics/element.hpp"
#include "mechanics/single_stiffness.hpp"
#include "mechanics/sweep.hpp"
#include "simd/eigen.hpp"

namespace voxmech {
namespace {

/// The share of the positive principal stresses in the sum of the squares of all three.
Pack tensile_share(const Symmetric& stress) {
  Pack tensile{};
  for (const Pack& value : eigensystem(stress).values)
    tensile += value > 0 ? value * value : Pack{};
  return tensile > 0 ? tensile / contract(stress, stress) : Pack{};
}

class SweptBody final : public Body, Sweep {
public:
  using Sums = Body::Sums;
  using Sweep::Sweep;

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
    if (layout_.packs.all().size() == 0) return;
    ElementProbe probe(*grid_, *stencil_, points_, modes_.size() > 0 ? modes_.data() : nullptr);
    std::vector<Batch> batches = batches_from(0);
    Element element;
    Sums sums;
    for (Index pack = 0; pack < layout_.packs.all().end; ++pack) {
      advance(batches, {pack, pack + 1});
      for (int unknown = 0; unknown < Element::size; ++unknown) {
        probe.move(unknown, gradients_.data());
        evaluate(batches, nullptr, sums);
        probe.record(unknown, scale, stresses_.data());
      }
      each_cell(batches, [&](const Layout::Group& group, Index i, Index) {
        for (unsigned bits = group.law->cells()[i].bits; bits != 0; bits &= bits - 1) {
          probe.extract(layout_.packs.rows(pack), std::countr_zero(bits), element);
          visit(element);
        }
      });
    }
  }

  void set_temperatures(double old, double now) override {
    old_temperature_ = old;
    temperature_ = now;
  }

  void set_temperature_fields(std::span<const double> old, std::span<const double> now) override {
    for (const auto& group : layout_.groups) {
      group.law->set_temperatures(layout_.by_cell(*group.law, old, 0),
                                  layout_.by_cell(*group.law, now, 0));
    }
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
    const Index columns = std::ssize(strains) == 18 * g.materials ? 18 : 9;
    if (!strains.empty() && std::ssize(strains) != columns * g.materials) {
      throw std::invalid_argument("an eigenstrain has nine components for each material");
    }
    g.eigenstrain = {std::move(strains), columns};
  }

  void set_stiffness_factors(std::span<const double> factors) override {
    for (const auto& group : layout_.groups)
      group.law->set_stiffness_factors(layout_.by_cell(*group.law, factors, 1));
    single_.reset();
    single_is_stale_ = true;
  }

  void set_closure_moduli(std::span<const double> moduli) override {
    for (auto& group : layout_.groups) {
      Buffer<Pack> lost = layout_.by_cell(*group.law, moduli, 0);
      if (lost.size() == 0) {
        group.closure.reset();
        continue;
      }
      if (!group.closure) group.closure = std::make_unique<Closure>(*group.law);
      group.closure->lost = std::move(lost);
    }
  }

  void sample(const Field& u, Range z, double* gradients, double* stresses) override {
    recall(u, layout_.packs.in_planes(z), {.recall = true},
           [&](const Layout::Group& group, Index i, Index at) {
             each_voxel(*group.law, i, z.begin, [&](int lane, Index voxel) {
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
    return by_material<1>(u, law_alone, [&](const Layout::Group& group, Index i, int q, Index at) {
      return std::array{conjugate(group, i, q, at)};
    });
  }

  double thermal_work(const Field& u, std::span<const double> change) override {
    double total = 0;
    recall(u, layout_.packs.all(), law_alone, [&](const Layout::Group& group, Index i, Index at) {
      const Tensor expansion = Eigenstrain(*group.law, group.eigenstrain, kinematics_).expansion(i);
      Pack work{};
      for (int q = 0; q < points_; ++q) work += contract(conjugate(group, i, q, at + q), expansion);
      each_voxel(*group.law, i, 0,
                 [&](int lane, Index voxel) { total += work[lane] * change[voxel]; });
    });
    return total / points_;
  }

  void sample_tension(const Field& u, double* array) override {
    recall(u, layout_.packs.all(), law_alone, [&](const Layout::Group& group, Index i, Index at) {
      const Eigenstrain eigenstrain(*group.law, group.eigenstrain, kinematics_);
      const Mask own = mask_of(group.law->cells()[i].bits);
      Pack total{};
      for (int q = 0; q < points_; ++q) {
        Energy energy = eigenstrain.energy(i, {q, q + 1}, gradients_[at + q], 0);
        const Pack share = tensile_share(select(own, sym(stresses_[at + q]), Symmetric{}));
        if (group.hourglass) group.hourglass->add_energy(i, gradients_[at], modes_[at], energy);
        total += share > 0 ? share * energy.stored : Pack{};
      }
      each_voxel(*group.law, i, 0,
                 [&](int lane, Index voxel) { array[voxel] = total[lane] / points_; });
    });
  }

  void sample_energy(const Field& u, Range z, double* array) override {
    strain(u, layout_.packs.in_planes(z), [&](const Layout::Group& group, Index i, Index at) {
      Tensor mean{};
      for (int q = 0; q < points_; ++q) mean = mean + (1.0 / points_) * gradients_[at + q];
      const Energy energy = energy_of(group, i, {0, points_}, mean, 0);
      each_voxel(*group.law, i, z.begin, [&](int lane, Index voxel) {
        for (int k = 0; k < 6; ++k) array[7 * voxel + k] = energy.elastic_strain.v[k][lane];
        array[7 * voxel + 6] = energy.stored[lane];
      });
    });
  }

  std::array<double, 2> energies(const Field& u, double dt) override {
    Pack stored{};
    Pack dissipated{};
    strain(u, layout_.packs.all(), [&](const Layout::Group& group, Index i, Index at) {
      const Mask own = mask_of(group.law->cells()[i].bits);
      for (int q = 0; q < points_; ++q) {
        Energy energy = energy_of(group, i, {q, q + 1}, gradients_[at + q], dt);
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
  static constexpr Step law_alone{.recall = true, .law_alone = true};

  template <class Visit> void each_voxel(const Law& law, Index cell, Index z, Visit visit) const {
    layout_.packs.each_voxel(law.cells()[cell].pack, law.cells()[cell].bits, z, visit);
  }

  [[nodiscard]] Energy energy_of(const Layout::Group& group, Index cell, Range points,
                                 const Tensor& gradient, double dt) const {
    Energy energy =
        Eigenstrain(*group.law, group.eigenstrain, kinematics_).energy(cell, points, gradient, dt);
    if (group.closure) {
      const Symmetric& strain = energy.elastic_strain;
      energy.stored += 0.5 * group.closure->stress(cell, strain) * trace(strain);
    }
    return energy;
  }

  /// Of the eigenstrain at a point whose stress has just been recalled.
  [[nodiscard]] Tensor conjugate(const Layout::Group& group, Index cell, int q, Index at) const {
    const Eigenstrain eigenstrain(*group.law, group.eigenstrain, kinematics_);
    const Pack stored = eigenstrain.energy(cell, {q, q + 1}, gradients_[at], 0).stored;
    return eigenstrain.conjugate(cell, gradients_[at], stresses_[at],
                                 stored > 0 ? stored : Pack{}); // a law may not know it
  }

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
    recall(u, layout_.packs.all(), step, [&](const Layout::Group& group, Index i, Index at) {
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
    const Range cells = layout_.cells_in(law, z);
    for (Index i = cells.begin; i < cells.end; ++i) {
      each_voxel(law, i, z.begin, [&](int lane, Index voxel) {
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
