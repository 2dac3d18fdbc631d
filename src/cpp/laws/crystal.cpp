// Backward Euler for the slip of all systems, by Newton's method.
//
// At a high exponent the flow rule is nearly a corner, so neither the stress nor the slip is a good
// unknown. Each system's unknown is instead its position along the rule's curve. Up to a knee,
// where the curve is as steep as the lattice is stiff, the position is the stress; beyond it, the
// slip is linear in the position. No power of the stress is ever taken on the steep side.
//
// A twin shears one way only, and at a rate that falls with the volume that is left untwinned. Its
// position gives the shear for the volume left at the start of the step, and `saturate` reduces
// that.
#include "laws/crystal.hpp"

#include "laws/crystal_kinematics.hpp"
#include "laws/system_matrix.hpp"

namespace voxmech {
namespace {

constexpr int max_iterations = 200;

template <class Systems> class SlipSolver {
public:
  using BySystem = typename Systems::BySystem;

  SlipSolver(const CrystalPoint<Systems>& point, SlipKinematics<Systems>& kinematics)
      : systems_(point.systems), flow_(point.flow), kinematics_(kinematics), old_(point.old.rest),
        now_(point.now.rest), hardness_(now_ + hardness_part * count()) {
    flow_.harden(BySystem{}, strength_, hardness_);
    const Pack stiffness = 4 * systems_.lattice.c44;
    Pack weakest = strength_[0];
    for (int s = 1; s < count(); ++s) weakest = min(weakest, strength_[s]);
    const Pack size = kinematics.trial_size();
    tolerance_ = 1e-13 * weakest + 4e-15 * size + point.step.slack * min(weakest, size);
    close_ = std::max(1e-7, std::sqrt(point.step.slack));
    knee_slope_ = 1 / stiffness;
    for (int s = 0; s < systems_.constants(); ++s) {
      const Pack exponent = flow_.exponent[s];
      unit_slip_[s] = flow_.rate[s] * point.step.dt * (s < first_twin() ? splat(1) : untwinned());
      root_[s] = 1 / exponent;
      drag0_[s] = flow_.has_threshold ? flow_.drag[s] : Systems::listed ? strength_[s] : weakest;
      const Pack log_knee =
          log(drag0_[s] / (stiffness * exponent * unit_slip_[s])) / max(exponent - 1, splat(0.25));
      knee_ratio_[s] = exp(log_knee);
      knee_slip_[s] = unit_slip_[s] * exp(exponent * log_knee);
      per_slip_[s] = 1 / unit_slip_[s];
      per_drag_[s] = 1 / drag0_[s];
    }
    const Pack* rates = (point.step.warm ? now_ : old_) + rate_part * count();
    for (int s = 0; s < count(); ++s) {
      threshold0_[s] = flow_.has_threshold ? strength_[s] : Pack{};
      const Pack slip = abs(rates[s]) * point.step.dt;
      const Pack past = slip > knee_slip_[s]
                            ? knee_ratio_[s] * drag0_[s] + (slip - knee_slip_[s]) / knee_slope_
                            : drag0_[s] * pow(slip * per_slip_[s], root_[s]);
      position_[s] = slip > 0 ? sign(rates[s]) * (threshold0_[s] + past) : Pack{};
      parked_[s] = Mask{};
    }
  }

  /// Returns the lanes that converged.
  Mask solve_slip() {
    Mask done = evaluate();
    for (int iteration = 0; iteration < max_iterations && !all(done); ++iteration) {
      linearise();
      advance(solve(jacobian_, systems_, residual_), done);
      done = evaluate();
    }
    return done;
  }

  /// Factorises minus the derivative of the residual by the positions.
  void linearise() {
    if (std::exchange(settled_, false)) return;
    // This close to the solution, the factors serve once more, which is usually for the tangent.
    // The lattice's part of them changes far more slowly.
    Pack distance{};
    for (int s = 0; s < count(); ++s)
      distance = max(distance, parked_[s] ? splat(1) : abs(residual_[s]) * per_drag_[s]);
    settled_ = all(distance < close_);
    if (!std::exchange(lattice_settled_, all(distance < 100 * close_)))
      kinematics_.slip_derivatives(softening_);
    flow_.moduli(amount_, hardness_, jacobian_);
    BySystem d_amount;
    for (int u = 0; u < count(); ++u) d_amount[u] = sign(position_[u]) * d_slip_[u];
    for (int s = 0; s < count(); ++s) {
      BySystem& row = jacobian_.row[s];
      for (int u = 0; u < first_twin(); ++u)
        row[u] = share_[s] * row[u] * d_amount[u] - softening_.row[u][s] * d_slip_[u];
      if constexpr (Systems::listed) {
        Pack by_all{};
        for (int u = first_twin(); u < count(); ++u) {
          row[u] = share_[s] * row[u] - softening_.row[u][s];
          by_all += row[u] * amount_[u];
        }
        for (int u = first_twin(); u < count(); ++u)
          row[u] = kept_ * (row[u] - volume_[u] * by_all) * d_slip_[u];
        if (!systems_.shared.back_modulus.empty()) row[s] += d_back_[s] * d_slip_[s];
      }
      row[s] += d_resistance_[s];
    }
    factorise(jacobian_, systems_);
  }

  [[nodiscard]] BySystem slip_for(const BySystem& d_resolved) const {
    BySystem change = solve(jacobian_, systems_, d_resolved);
    for (int s = 0; s < count(); ++s) change[s] *= d_slip_[s];
    Pack demand{};
    for (int s = first_twin(); s < count(); ++s) demand += volume_[s] * change[s];
    for (int s = first_twin(); s < count(); ++s)
      change[s] = kept_ * (change[s] - amount_[s] * demand);
    return change;
  }

  [[nodiscard]] const BySystem& slip() const { return slip_; }

  /// Whether any system slips enough to change the tangent.
  [[nodiscard]] bool flows() const {
    Pack steepest{};
    for (int s = 0; s < count(); ++s) steepest = max(steepest, d_slip_[s]);
    return any(steepest > 1e-9 * knee_slope_);
  }

private:
  /// The residual is the resolved stress less the stress that the flow rule needs for the slip.
  Mask evaluate() {
    BySystem ratio; // (|tau| - threshold) / drag
    BySystem d_ratio;
    for (int s = 0; s < count(); ++s) {
      const Pack past = abs(position_[s]) - threshold0_[s];
      const Pack beyond = past - knee_ratio_[s] * drag0_[s];
      const Mask steep = (beyond > 0) & ~blocked(s);
      const Pack given =
          steep ? (knee_slip_[s] + knee_slope_ * beyond) * per_slip_[s] : past * per_drag_[s];
      const Mask slips = given > 1e-200;
      const Pack power = steep ? root_[s] : flow_.exponent[s];
      const Pack log_slope = (power - 1) * log(given);
      const Pack slope = slips & (log_slope > -100) & ~blocked(s) ? exp(log_slope) : Pack{};
      const Pack other = slope * given;
      ratio[s] = slips ? (steep ? other : given) : Pack{};
      amount_[s] = unit_slip_[s] * (steep ? given : other);
      slip_[s] = sign(position_[s]) * amount_[s];
      const Pack rate =
          power * slope * (steep ? knee_slope_ * per_slip_[s] : unit_slip_[s] * per_drag_[s]);
      d_slip_[s] = parked_[s] ? Pack{} : (steep ? knee_slope_ : rate);
      d_ratio[s] = steep ? rate : per_drag_[s];
    }
    if constexpr (Systems::listed) saturate();
    flow_.harden(amount_, strength_, hardness_);
    BySystem resolved = kinematics_.set_slip(slip_);
    if constexpr (Systems::listed) subtract_back_stresses(resolved);
    Mask done = Pack{} == 0;
    for (int s = 0; s < count(); ++s) {
      if (flow_.has_threshold) {
        // A system that does not slip can follow its stress at once, as far as the threshold.
        const Mask idle = amount_[s] == 0;
        const Mask inside = idle & (abs(resolved[s]) <= strength_[s] + flow_.drag[s] * ratio[s]);
        const Pack direction = sign(idle ? resolved[s] : position_[s]);
        const Pack edge = max(abs(position_[s]), threshold0_[s]);
        position_[s] = inside ? Pack{} : direction * edge;
        share_[s] = inside ? Pack{} : direction;
        residual_[s] =
            inside ? Pack{} : resolved[s] - direction * (strength_[s] + flow_.drag[s] * ratio[s]);
        d_resistance_[s] = flow_.drag[s] * d_ratio[s];
      } else {
        share_[s] = sign(position_[s]) * ratio[s];
        residual_[s] = resolved[s] - share_[s] * strength_[s];
        d_resistance_[s] = strength_[s] * d_ratio[s];
      }
      done &= abs(residual_[s]) <= tolerance_;
    }
    return done;
  }

  /// As in an active-set method, the step ends where a system on the steep side falls back to the
  /// knee. That system then stays there until the others have taken a whole step.
  void advance(const BySystem& change, Mask done) {
    Pack length = done ? Pack{} : splat(1);
    BySystem reach;
    for (int s = 0; s < count(); ++s) {
      const Pack room = abs(position_[s]) - threshold0_[s] - knee_ratio_[s] * drag0_[s];
      const Pack fall = -sign(position_[s]) * change[s];
      const Mask blocks = (room > 0) & (fall > room) & ~parked_[s] & ~blocked(s);
      reach[s] = blocks ? room / (blocks ? fall : splat(1)) : splat(2);
      length = min(length, reach[s]);
    }
    for (int s = 0; s < count(); ++s) {
      const Mask stops = (reach[s] == length) & ~done;
      const Pack knee =
          sign(position_[s]) * (threshold0_[s] + (1 - 1e-9) * knee_ratio_[s] * drag0_[s]);
      position_[s] = stops ? knee : position_[s] + (parked_[s] ? Pack{} : length * change[s]);
      parked_[s] = (parked_[s] | stops) & (length < 1) & ~done;
    }
  }

  [[nodiscard]] int count() const { return systems_.count(); }
  [[nodiscard]] int first_twin() const {
    if constexpr (Systems::listed) return systems_.first_twin();
    return count();
  }
  [[nodiscard]] int twinned_part() const { return systems_.shared.state_size() - 10; }
  [[nodiscard]] Pack untwinned() const {
    if constexpr (Systems::listed) return max(1 - old_[twinned_part()], splat(1e-12));
    return splat(1);
  }
  /// Whether a twin is loaded against its sense.
  [[nodiscard]] Mask blocked(int s) const { return s < first_twin() ? Mask{} : position_[s] < 0; }

  /// Backward Euler for the twinned fraction, which so stays below 1.
  void saturate() {
    Pack demand{};
    for (int s = first_twin(); s < count(); ++s) {
      volume_[s] = 1 / (systems_.shared.twin_shear[s - first_twin()] * untwinned());
      demand += volume_[s] * amount_[s];
    }
    kept_ = 1 / (1 + demand);
    for (int s = first_twin(); s < count(); ++s) slip_[s] = amount_[s] *= kept_;
    if (first_twin() < count())
      now_[twinned_part()] = min(old_[twinned_part()] + untwinned() * demand * kept_, splat(1));
  }

  /// Armstrong and Frederick's rule, integrated exactly over the slip.
  void subtract_back_stresses(BySystem& resolved) {
    const auto& shared = systems_.shared;
    for (int s = 0; s < std::ssize(shared.back_modulus); ++s) {
      const Pack old = old_[back_part * count() + s];
      const Pack slope = shared.back_modulus[s] - shared.back_recall[s] * sign(position_[s]) * old;
      const Pack fade = -shared.back_recall[s] * amount_[s];
      const Pack mean = exp_ratio(fade);
      resolved[s] -= now_[back_part * count() + s] = old + slope * slip_[s] * mean;
      d_back_[s] = slope * (1 + fade * mean);
    }
  }

  const Systems& systems_;
  const FlowRule<Systems>& flow_;
  SlipKinematics<Systems>& kinematics_;
  const Pack* old_;
  Pack *now_, *hardness_;
  Pack tolerance_, knee_slope_;
  /// With threshold0_, drag0_ fixes how a position maps to a slip throughout the step.
  typename Systems::Constant drag0_, unit_slip_, root_, knee_ratio_, knee_slip_, per_slip_,
      per_drag_;
  BySystem threshold0_;
  BySystem position_, slip_, amount_, strength_, residual_;
  BySystem d_slip_, d_resistance_;    ///< by the position
  BySystem share_;                    ///< d resistance / d strength
  typename Systems::Constant d_back_; ///< by the slip
  typename Systems::Constant volume_; ///< the share of what is left that a unit of shear twins
  Pack kept_{};                       ///< of the twins' shear
  Mask parked_[Systems::capacity];
  double close_; ///< to the solution, over the drag
  bool settled_ = false, lattice_settled_ = false;
  SystemMatrix<Systems> softening_, jacobian_;
};

} // namespace

template <class Systems>
Tensor integrate_crystal(const CrystalPoint<Systems>& point, const Tensor& gradient,
                         Kinematics kinematics) {
  using BySystem = typename Systems::BySystem;
  const int count = point.systems.count();
  SlipKinematics crystal(point.systems, gradient, point.old.plastic_gradient,
                         kinematics == Kinematics::finite, point.flow.resolved);
  const auto set_tangent = [&](auto slip_for) {
    for (int k = 0; k < 9; ++k) point.tangent.columns[k] = crystal.stress_change(k, slip_for);
  };
  const auto no_slip = [](const BySystem& /*d_resolved*/) { return BySystem{}; };
  if (point.step.dt == 0) {
    crystal.set_slip({});
    point.now.plastic_gradient = point.old.plastic_gradient;
    std::copy_n(point.old.rest, point.systems.shared.state_size() - 9, point.now.rest);
    if (point.step.with_tangent) set_tangent(no_slip);
    return crystal.stress();
  }
  SlipSolver solver(point, crystal);
  point.failed = ~solver.solve_slip();
  point.now.plastic_gradient = crystal.plastic_gradient();
  for (int s = 0; s < count; ++s) {
    point.now.rest[slip_part * count + s] =
        point.old.rest[slip_part * count + s] + abs(solver.slip()[s]);
    point.now.rest[rate_part * count + s] = solver.slip()[s] * (1 / point.step.dt);
  }
  if (point.step.with_tangent && solver.flows()) {
    solver.linearise();
    set_tangent([&](const BySystem& d_resolved) { return solver.slip_for(d_resolved); });
  } else if (point.step.with_tangent) {
    set_tangent(no_slip);
  }
  return crystal.stress();
}

template <class Systems>
Energy crystal_energy(const Systems& systems, const CrystalState<Systems>& state,
                      const Tensor& gradient, double dt, Kinematics kinematics) {
  SlipKinematics crystal(systems, gradient, state.plastic_gradient,
                         kinematics == Kinematics::finite, Resolved::mandel); // which does the work
  const auto resolved = crystal.set_slip({});
  Energy energy = crystal.trial_energy();
  for (int s = 0; s < systems.count(); ++s)
    energy.dissipated += dt * resolved[s] * state.rest[rate_part * systems.count() + s];
  return energy;
}

template Tensor integrate_crystal(const CrystalPoint<CubicSystems>&, const Tensor&, Kinematics);
template Tensor integrate_crystal(const CrystalPoint<ListedSystems>&, const Tensor&, Kinematics);
template Energy crystal_energy(const CubicSystems&, const CrystalState<CubicSystems>&,
                               const Tensor&, double, Kinematics);
template Energy crystal_energy(const ListedSystems&, const CrystalState<ListedSystems>&,
                               const Tensor&, double, Kinematics);

LawType crystal_type(bool listed, const std::vector<Parameter>& constants,
                     const std::string& hardness) {
  const int count = listed ? 0 : CubicSystems::capacity;
  LawType type{
      .parameters = {{.name = "rotation", .size = 9}, {"c11"}, {"c12"}, {"c44"}},
      .state = {{"plastic_gradient", 9}, {"slip", count}, {"slip_rate", count}, {hardness, count}},
      .symmetric = false};
  if (listed) {
    type.parameters.insert(type.parameters.end(), {{"c13"}, {"c33"}, {"c66"}});
    type.state.insert(type.state.end(), {{"slip_backstress", 0}, {"twin_fraction", 0}});
  } else {
    type.parameters.insert(type.parameters.begin(), {"bcc"});
  }
  type.parameters.insert(type.parameters.end(), constants.begin(), constants.end());
  return type;
}

} // namespace voxmech
