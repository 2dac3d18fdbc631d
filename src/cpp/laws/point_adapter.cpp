// Runs a law that is not built in: gathers its points out of the packs, and keeps their history.
#include <algorithm>
#include <cmath>
#include <limits>

#include "laws/law.hpp"

namespace voxmech {
namespace {

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

class PointAdapter final : public Law {
public:
  PointAdapter(std::shared_ptr<PointLaw> law, std::vector<double> initial, Kinematics kinematics)
      : Law(static_cast<int>(initial.size()) + PointLaw::history_size, PointLaw::tangent_size),
        law_(std::move(law)), initial_(std::move(initial)), own_(std::ssize(initial_)),
        kinematics_(kinematics) {}

  [[nodiscard]] Index batch_voxels() const override { return law_->batch_voxels(); }

  bool stress(const Batch& batch, const Step& step) override {
    const bool sound = step.recall || update(batch, step);
    each_pack(batch, [&](Index i, int q, Index at) {
      const Pack* state = step.recall ? committed(i, q) : trial(i, q);
      deliver(cells()[i], *reinterpret_cast<const Tensor*>(state + own_ + 9), batch.stresses[at]);
    });
    return sound;
  }

  void tangent(const Batch& batch) const override {
    each_pack(batch, [&](Index i, int q, Index at) {
      const FloatPack* entry = memo(i, q);
      Tensor change{};
      for (Pack& component : change.v) {
        for (const Pack& given : batch.gradients[at].v) component += widen(*entry++) * given;
      }
      deliver(cells()[i], change, batch.stresses[at]);
    });
  }

  [[nodiscard]] Energy energy(Index cell, Range points, const Tensor& /*gradient*/,
                              double /*dt*/) const override {
    Pack now[3];
    Pack old[3];
    mean_states(cell, points, {own_ + 18, own_ + 21}, now, old);
    Energy energy = unknown_energy();
    if (law_->knows_energy) {
      energy.stored = now[0];
      energy.dissipated = (now[1] - old[1]) + (now[2] - old[2]);
    }
    return energy;
  }

private:
  void initialise(const Cell& /*cell*/, Pack* state) const override {
    for (Index k = 0; k < own_; ++k) state[k] = splat(initial_[k]);
  }

  template <class Visit> void each_pack(const Batch& batch, Visit visit) const {
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      for (int q = 0; q < points(); ++q) visit(i, q, slot(batch, cells()[i], q));
    }
  }

  template <class Visit> void each_point(const Batch& batch, Visit visit) const {
    each_pack(batch, [&](Index i, int q, Index at) {
      for (int lane = 0; lane < lanes; ++lane) {
        if ((cells()[i].bits >> lane & 1) != 0) visit(i, q, at, lane);
      }
    });
  }

  bool update(const Batch& batch, const Step& step) {
    for (auto* array : {&old_state_, &old_gradient_, &old_stress_, &old_energies_, &gradient_,
                        &rotations_, &old_temperatures_, &temperatures_})
      array->clear();
    each_point(batch, [&](Index i, int q, Index at, int lane) {
      const auto append = [lane](std::vector<double>& to, const Pack* from, Index count) {
        for (Index k = 0; k < count; ++k) to.push_back(from[k][lane]);
      };
      append(old_state_, committed(i, q), own_);
      append(old_gradient_, committed(i, q) + own_, 9);
      append(old_stress_, committed(i, q) + own_ + 9, 9);
      append(old_energies_, committed(i, q) + own_ + 18, 3);
      old_temperatures_.push_back(step.old_temperature + temperature(i, false)[lane]);
      temperatures_.push_back(step.temperature + temperature(i)[lane]);
      const Table& axes = parameters();
      const auto row = axes.values.begin() + this->row(cells()[i], lane) * axes.columns;
      rotations_.insert(rotations_.end(), row, row + axes.columns);
      append(gradient_, batch.gradients[at].v, 9);
    });
    tangent_.assign(step.with_tangent ? 9 * gradient_.size() : 0,
                    std::numeric_limits<double>::quiet_NaN());
    if (!call(step, gradient_, stress_, state_, energies_,
              step.with_tangent ? tangent_.data() : nullptr))
      return false;
    if (!all_finite(tangent_) && !differentiate(step)) return false;
    Index n = 0;
    each_point(batch, [&](Index i, int q, Index /*at*/, int lane) {
      Pack* state = trial(i, q);
      for (Index k = 0; k < own_; ++k) state[k][lane] = state_[n * own_ + k];
      for (Index k = 0; k < 9; ++k) state[own_ + k][lane] = gradient_[n * 9 + k];
      for (Index k = 0; k < 9; ++k) state[own_ + 9 + k][lane] = stress_[n * 9 + k];
      for (Index k = 0; k < 3; ++k) state[own_ + 18 + k][lane] = energies_[n * 3 + k];
      for (Index k = 0; k < 81 && step.with_tangent; ++k) {
        memo(i, q)[k][lane] = static_cast<float>(tangent_[n * 81 + k]);
      }
      ++n;
    });
    return true;
  }

  bool call(const Step& step, const std::vector<double>& gradient, std::vector<double>& stress,
            std::vector<double>& state, std::vector<double>& energies, double* tangent) const {
    stress.assign(gradient.size(), 0.0);
    state = old_state_;
    energies = old_energies_;
    return law_->update({std::ssize(gradient) / 9, step.time, step.dt, old_gradient_.data(),
                         old_stress_.data(), old_state_.data(), gradient.data(), stress.data(),
                         state.data(), tangent, energies.data(), old_temperatures_.data(),
                         temperatures_.data(), rotations_.empty() ? nullptr : rotations_.data()}) &&
           all_finite(stress) && all_finite(state);
  }

  /// Forward differences. Small strain needs six, since only the symmetric gradient counts.
  bool differentiate(const Step& step) {
    constexpr double nudge = 1e-9; // a strain
    const bool small = kinematics_ == Kinematics::small;
    std::vector<double> stress;
    std::vector<double> state;
    std::vector<double> energies;
    for (int k = 0; k < 9; ++k) {
      const int mirror = small ? k % 3 * 3 + k / 3 : k;
      if (mirror < k) continue;
      std::vector<double> nudged = gradient_;
      for (Index at = k; at < std::ssize(nudged); at += 9) nudged[at] += nudge;
      if (!call(step, nudged, stress, state, energies, nullptr)) return false;
      for (Index at = 0; at < std::ssize(stress); ++at) {
        tangent_[9 * at + k] = tangent_[9 * at + mirror] = (stress[at] - stress_[at]) / nudge;
      }
    }
    return true;
  }

  std::shared_ptr<PointLaw> law_;
  std::vector<double> initial_;
  Index own_;
  Kinematics kinematics_;
  std::vector<double> old_state_, old_gradient_, old_stress_, gradient_, stress_, state_, tangent_;
  std::vector<double> old_energies_, energies_, rotations_, old_temperatures_, temperatures_;
};

} // namespace

std::unique_ptr<Law> adapt(std::shared_ptr<PointLaw> law, Kinematics kinematics) {
  auto initial = law->initial_state();
  return std::make_unique<PointAdapter>(std::move(law), std::move(initial), kinematics);
}

} // namespace voxmech
