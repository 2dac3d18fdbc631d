// Backward Euler for the slip of twelve systems, by Newton's method.
//
// At a high exponent the flow rule is nearly a corner, so neither the stress nor the slip is a good
// unknown. Each system's unknown is instead its position along the rule's curve. Up to a knee,
// where the curve is as steep as the lattice is stiff, the position is the stress; beyond it, the
// slip is linear in the position. No power of the stress is ever taken on the steep side.
#include "laws/crystal.hpp"

#include "laws/crystal_kinematics.hpp"

namespace voxmech {
namespace {

constexpr int max_iterations = 200;

/// LU factors in place, with the pivots inverted. A negative pivot belongs to a combination of
/// systems that is unstable; flipping its sign makes Newton's method leave it instead of seek it.
void factorise(SystemMatrix& m) {
  VOXMECH_UNROLL
  for (int i = 0; i < systems; ++i) {
    BySystem row; // in registers
    VOXMECH_UNROLL
    for (int j = 0; j < systems; ++j) row[j] = m.row[i][j];
    VOXMECH_UNROLL
    for (int k = 0; k < i; ++k) {
      row[k] *= m.row[k][k];
      VOXMECH_UNROLL
      for (int j = k + 1; j < systems; ++j) row[j] -= row[k] * m.row[k][j];
    }
    row[i] = 1 / max(abs(row[i]), splat(1e-12));
    VOXMECH_UNROLL
    for (int j = 0; j < systems; ++j) m.row[i][j] = row[j];
  }
}

BySystem solve(const SystemMatrix& m, BySystem x) {
  VOXMECH_UNROLL
  for (int k = 0; k < systems; ++k) {
    VOXMECH_UNROLL
    for (int i = k + 1; i < systems; ++i) x[i] -= m.row[i][k] * x[k];
  }
  VOXMECH_UNROLL
  for (int k = systems - 1; k >= 0; --k) {
    x[k] *= m.row[k][k];
    VOXMECH_UNROLL
    for (int i = 0; i < k; ++i) x[i] -= m.row[i][k] * x[k];
  }
  return x;
}

class SlipSolver {
public:
  SlipSolver(const CrystalPoint& point, SlipKinematics& kinematics)
      : flow_(point.flow), kinematics_(kinematics), now_(point.now),
        unit_slip_(flow_.rate * point.step.dt), root_(1 / flow_.exponent) {
    const BySystem rates = point.step.warm ? point.now.slip_rate : point.old.slip_rate;
    flow_.harden(BySystem{}, strength_, now_.hardness);
    const Pack stiffness = 4 * point.lattice.c44;
    Pack weakest = strength_[0];
    for (const Pack& strength : strength_.v) weakest = min(weakest, strength);
    tolerance_ = 1e-13 * weakest + 4e-15 * kinematics.trial_size();
    drag0_ = flow_.has_threshold ? flow_.drag : weakest;
    const Pack log_knee = log(drag0_ / (stiffness * flow_.exponent * unit_slip_)) /
                          max(flow_.exponent - 1, splat(0.25));
    knee_ratio_ = exp(log_knee);
    knee_slip_ = unit_slip_ * exp(flow_.exponent * log_knee);
    knee_slope_ = 1 / stiffness;
    for (int s = 0; s < systems; ++s) {
      threshold0_[s] = flow_.has_threshold ? strength_[s] : Pack{};
      const Pack slip = abs(rates[s]) * point.step.dt;
      const Pack past = slip > knee_slip_ ? knee_ratio_ * drag0_ + (slip - knee_slip_) / knee_slope_
                                          : drag0_ * pow(slip / unit_slip_, root_);
      position_[s] = slip > 0 ? sign(rates[s]) * (threshold0_[s] + past) : Pack{};
    }
  }

  /// Returns the lanes that converged.
  Mask solve_slip() {
    Mask done = evaluate();
    for (int iteration = 0; iteration < max_iterations && !all(done); ++iteration) {
      linearise();
      advance(solve(jacobian_, residual_), done);
      done = evaluate();
    }
    return done;
  }

  /// Factorises minus the derivative of the residual by the positions.
  void linearise() {
    if (std::exchange(settled_, false)) return;
    // This close to the solution, the factors serve once more, which is usually for the tangent.
    Mask close = Pack{} == 0;
    for (int s = 0; s < systems; ++s) close &= (abs(residual_[s]) < 1e-7 * drag0_) & ~parked_[s];
    settled_ = all(close);
    SystemMatrix softening;
    kinematics_.slip_derivatives(softening);
    flow_.moduli(amount_, now_.hardness, jacobian_);
    BySystem d_amount;
    for (int u = 0; u < systems; ++u) d_amount[u] = sign(position_[u]) * d_slip_[u];
    for (int s = 0; s < systems; ++s) {
      BySystem& row = jacobian_.row[s];
      VOXMECH_UNROLL
      for (int u = 0; u < systems; ++u) {
        row[u] = share_[s] * row[u] * d_amount[u] - softening.row[u][s] * d_slip_[u];
      }
      row[s] += d_resistance_[s];
    }
    factorise(jacobian_);
  }

  [[nodiscard]] BySystem slip_for(const BySystem& d_resolved) const {
    BySystem change = solve(jacobian_, d_resolved);
    for (int s = 0; s < systems; ++s) change[s] *= d_slip_[s];
    return change;
  }

  [[nodiscard]] const BySystem& slip() const { return slip_; }

  /// Whether any system slips enough to change the tangent.
  [[nodiscard]] bool flows() const {
    Pack steepest{};
    for (const Pack& slope : d_slip_.v) steepest = max(steepest, slope);
    return any(steepest > 1e-9 * knee_slope_);
  }

private:
  /// The residual is the resolved stress less the stress that the flow rule needs for the slip.
  Mask evaluate() {
    BySystem ratio; // (|tau| - threshold) / drag
    BySystem d_ratio;
    const Pack per_slip = 1 / unit_slip_;
    const Pack per_drag = 1 / drag0_;
    for (int s = 0; s < systems; ++s) {
      const Pack past = abs(position_[s]) - threshold0_[s];
      const Pack beyond = past - knee_ratio_ * drag0_;
      const Mask steep = beyond > 0;
      const Pack given = steep ? (knee_slip_ + knee_slope_ * beyond) * per_slip : past * per_drag;
      const Mask slips = given > 1e-200;
      const Pack power = steep ? root_ : flow_.exponent;
      const Pack log_slope = (power - 1) * log(given);
      const Pack slope = slips & (log_slope > -100) ? exp(log_slope) : Pack{};
      const Pack other = slope * given;
      ratio[s] = slips ? (steep ? other : given) : Pack{};
      amount_[s] = unit_slip_ * (steep ? given : other);
      slip_[s] = sign(position_[s]) * amount_[s];
      const Pack rate = power * slope * (steep ? knee_slope_ * per_slip : unit_slip_ * per_drag);
      d_slip_[s] = parked_[s] ? Pack{} : (steep ? knee_slope_ : rate);
      d_ratio[s] = steep ? rate : per_drag;
    }
    flow_.harden(amount_, strength_, now_.hardness);
    const BySystem resolved = kinematics_.set_slip(slip_);
    Mask done = Pack{} == 0;
    for (int s = 0; s < systems; ++s) {
      if (flow_.has_threshold) {
        // A system that does not slip can follow its stress at once, as far as the threshold.
        const Mask idle = amount_[s] == 0;
        const Mask inside = idle & (abs(resolved[s]) <= strength_[s] + flow_.drag * ratio[s]);
        const Pack direction = sign(idle ? resolved[s] : position_[s]);
        const Pack edge = max(abs(position_[s]), threshold0_[s]);
        position_[s] = inside ? Pack{} : direction * edge;
        share_[s] = inside ? Pack{} : direction;
        residual_[s] =
            inside ? Pack{} : resolved[s] - direction * (strength_[s] + flow_.drag * ratio[s]);
        d_resistance_[s] = flow_.drag * d_ratio[s];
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
    for (int s = 0; s < systems; ++s) {
      const Pack room = abs(position_[s]) - threshold0_[s] - knee_ratio_ * drag0_;
      const Pack fall = -sign(position_[s]) * change[s];
      const Mask blocks = (room > 0) & (fall > room) & ~parked_[s];
      reach[s] = blocks ? room / (blocks ? fall : splat(1)) : splat(2);
      length = min(length, reach[s]);
    }
    for (int s = 0; s < systems; ++s) {
      const Mask stops = (reach[s] == length) & ~done;
      const Pack knee = sign(position_[s]) * (threshold0_[s] + (1 - 1e-9) * knee_ratio_ * drag0_);
      position_[s] = stops ? knee : position_[s] + (parked_[s] ? Pack{} : length * change[s]);
      parked_[s] = (parked_[s] | stops) & (length < 1) & ~done;
    }
  }

  const FlowRule& flow_;
  SlipKinematics& kinematics_;
  CrystalState& now_;
  Pack unit_slip_, root_, tolerance_;
  Pack drag0_; ///< with threshold0_, fixes how a position maps to a slip throughout the step
  BySystem threshold0_;
  Pack knee_ratio_, knee_slip_, knee_slope_;
  BySystem position_, slip_, amount_, strength_, residual_;
  BySystem d_slip_, d_resistance_; ///< by the position
  BySystem share_;                 ///< d resistance / d strength
  Mask parked_[systems] = {};
  bool settled_ = false;
  SystemMatrix jacobian_;
};

} // namespace

Tensor integrate_crystal(const CrystalPoint& point, const Tensor& gradient, Kinematics kinematics) {
  SlipKinematics crystal(point.lattice, gradient, point.old.plastic_gradient,
                         kinematics == Kinematics::finite);
  const auto set_tangent = [&](auto slip_for) {
    for (int k = 0; k < 9; ++k) point.tangent.columns[k] = crystal.stress_change(k, slip_for);
  };
  const auto no_slip = [](const BySystem& /*d_resolved*/) { return BySystem{}; };
  if (point.step.dt == 0) {
    crystal.set_slip({});
    point.now = point.old;
    if (point.step.with_tangent) set_tangent(no_slip);
    return crystal.stress();
  }
  SlipSolver solver(point, crystal);
  point.failed = ~solver.solve_slip();
  point.now.plastic_gradient = crystal.plastic_gradient();
  for (int s = 0; s < systems; ++s) {
    point.now.slip[s] = point.old.slip[s] + abs(solver.slip()[s]);
    point.now.slip_rate[s] = solver.slip()[s] * (1 / point.step.dt);
  }
  if (point.step.with_tangent && solver.flows()) {
    solver.linearise();
    set_tangent([&](const BySystem& d_resolved) { return solver.slip_for(d_resolved); });
  } else if (point.step.with_tangent) {
    set_tangent(no_slip);
  }
  return crystal.stress();
}

Energy crystal_energy(const Lattice& lattice, const CrystalState& state, const Tensor& gradient,
                      double dt, Kinematics kinematics) {
  SlipKinematics crystal(lattice, gradient, state.plastic_gradient,
                         kinematics == Kinematics::finite);
  const BySystem resolved = crystal.set_slip({});
  Energy energy = crystal.trial_energy();
  for (int s = 0; s < systems; ++s) energy.dissipated += dt * resolved[s] * state.slip_rate[s];
  return energy;
}

LawType crystal_type(const std::vector<Parameter>& constants, const std::string& hardness) {
  LawType type{.parameters = {{"bcc"}, {.name = "rotation", .size = 9}, {"c11"}, {"c12"}, {"c44"}},
               .state = {{"plastic_gradient", 9},
                         {"slip", systems},
                         {"slip_rate", systems},
                         {hardness, systems}},
               .symmetric = false};
  type.parameters.insert(type.parameters.end(), constants.begin(), constants.end());
  return type;
}

} // namespace voxmech
