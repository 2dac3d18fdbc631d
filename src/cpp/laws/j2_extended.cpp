// Von Mises plasticity with a flow curve, Voce's terms, Chaboche's back stresses and Norton's
// overstress. The back stresses are integrated exactly for a fixed direction of flow.
#include <algorithm>

#include "laws/hooke.hpp"
#include "laws/kinematics.hpp"

namespace voxmech {
namespace {

struct ExtendedJ2 {
  static constexpr int most_terms = 8;
  struct Shared {
    std::vector<double> p, stress;   ///< of the flow curve, which is level beyond its end
    std::vector<double> gain, speed; ///< Voce's Q and b
    std::vector<double> c, gamma;    ///< Chaboche's
    std::vector<double> norton;      ///< the drag at a unit rate and the exponent, or nothing
    explicit Shared(ConstantLists lists)
        : p(lists.next()), stress(lists.next()), gain(lists.next()), speed(lists.next()),
          c(lists.next(most_terms)), gamma(lists.next()), norton(lists.next()) {}
    [[nodiscard]] int state_size() const { return 7 + 6 * static_cast<int>(c.size()); }
  };
  struct Parameters {
    Isotropic elastic;
    Pack yield_stress, hardening;
    const Shared* shared;
  };
  struct State {
    Symmetric plastic_strain;
    Pack p;
    Symmetric back[most_terms];
  };
  struct Memo {
    Symmetric normal, lost; ///< the tangent is the secant one less lost (normal : change)
    Pack shear;
  };

  /// The flow stress after a plastic strain dp in this time, and its derivative by dp.
  [[gnu::noinline]] static std::pair<Pack, Pack> resistance(const Parameters& k, Pack p, Pack dp,
                                                            double dt) {
    const Shared& terms = *k.shared;
    Pack value = k.yield_stress + k.hardening * p;
    Pack slope = k.hardening;
    for (int lane = 0; lane < lanes && !terms.p.empty(); ++lane) {
      const auto i =
          std::upper_bound(terms.p.begin() + 1, terms.p.end(), p[lane]) - terms.p.begin();
      const double rise = i == std::ssize(terms.p) ? 0
                                                   : (terms.stress[i] - terms.stress[i - 1]) /
                                                         (terms.p[i] - terms.p[i - 1]);
      value[lane] += terms.stress[i - 1] + rise * (p[lane] - terms.p[i - 1]);
      slope[lane] += rise;
    }
    for (std::size_t n = 0; n < terms.gain.size(); ++n) {
      const Pack left = terms.gain[n] * exp(-terms.speed[n] * p);
      value += terms.gain[n] - left;
      slope += terms.speed[n] * left;
    }
    if (terms.norton.empty() || dt == 0) return {value, slope};
    const Pack over = dp > 0 ? terms.norton[0] * pow(dp / dt, splat(1 / terms.norton[1])) : Pack{};
    return {value + over, slope + over / (terms.norton[1] * max(dp, splat(1e-250)))};
  }

  /// The yield condition as a function of dp.
  struct Trial {
    Symmetric normal, drift; ///< 3/2 of the unit direction; how the relative stress moves with dp
    Pack size, excess, stiffness;

    [[gnu::noinline]] Trial(const Point<ExtendedJ2>& point, Symmetric relative, Pack dp) : drift{} {
      const Parameters& k = point.parameters;
      std::tie(excess, stiffness) = resistance(k, point.old.p + dp, dp, point.step.dt);
      for (std::size_t n = 0; n < k.shared->c.size(); ++n) {
        const double gamma = k.shared->gamma[n];
        const Pack mean = exp_ratio(-gamma * dp);
        const Pack kept = 1 - gamma * dp * mean;
        relative = relative - kept * point.old.back[n];
        drift = drift + (gamma * kept) * point.old.back[n];
        excess += k.shared->c[n] * dp * mean;
        stiffness += k.shared->c[n] * kept;
      }
      size = max(sqrt(1.5 * contract(relative, relative)), 1e-100 * k.elastic.shear);
      normal = (1.5 / size) * relative;
      excess = size - 3 * k.elastic.shear * dp - excess;
      stiffness += 3 * k.elastic.shear - contract(normal, drift);
    }
  };

  /// Newton's method within a bracket. With an overstress it moves the logarithm of dp.
  static Symmetric stress(Point<ExtendedJ2>& point, const Symmetric& strain) {
    const Parameters& k = point.parameters;
    const Shared& terms = *k.shared;
    const Symmetric elastic = k.elastic(strain - point.old.plastic_strain);
    if (point.step.recall) return elastic;
    const Pack shear = k.elastic.shear;
    const bool viscous = !terms.norton.empty();
    Trial trial(point, deviator(elastic), Pack{});
    Pack dp = trial.excess / (3 * shear);
    if (viscous)
      dp = min(dp, point.step.dt * pow(trial.excess / terms.norton[0], splat(terms.norton[1])));
    const Mask flows = (trial.excess > 1e-13 * trial.size) & (dp > 1e-200);
    dp = flows ? dp : Pack{};
    Pack low{};
    Pack high = splat(1e3);
    Mask done = ~flows;
    for (int iteration = 0; iteration < 100 && !all(done); ++iteration) {
      trial = Trial(point, deviator(elastic), dp);
      done |= abs(trial.excess) <= 2e-14 * trial.size + 1e-15 * dp * abs(trial.stiffness);
      low = trial.excess > 0 ? dp : low;
      high = trial.excess > 0 ? high : dp;
      const Pack change = trial.excess / trial.stiffness;
      const Pack next = viscous ? dp * exp(change / dp) : dp + change;
      dp = done ? dp : (next > low) & (next < high) ? next : min(0.5 * (low + high), 4 * dp);
    }
    point.failed = ~done | (resistance(k, point.old.p + dp, dp, 0).first < 0);
    point.now.plastic_strain = point.old.plastic_strain + dp * trial.normal;
    point.now.p = point.old.p + dp;
    for (std::size_t n = 0; n < terms.c.size(); ++n) {
      const Symmetric& old = point.old.back[n];
      point.now.back[n] = old + (dp * exp_ratio(-terms.gamma[n] * dp)) *
                                    ((2.0 / 3 * terms.c[n]) * trial.normal - terms.gamma[n] * old);
    }
    const Pack relief = 3 * shear * dp / trial.size;
    const Pack per_strain = flows ? 2 * shear / trial.stiffness : Pack{};
    const Pack along = 2 * shear * (per_strain - (2.0 / 3) * relief) -
                       (2.0 / 3) * relief * per_strain * contract(trial.normal, trial.drift);
    point.memo = {trial.normal, along * trial.normal + (relief * per_strain) * trial.drift,
                  shear * (1 - relief)};
    return elastic - (2 * shear * dp) * trial.normal;
  }

  static Symmetric tangent(const Parameters& k, const Memo& memo, const Symmetric& change) {
    const Isotropic secant{k.elastic.bulk() - (2.0 / 3) * memo.shear, memo.shear};
    return secant(change) - contract(memo.normal, change) * memo.lost;
  }

  static Energy energy(const Parameters& k, const State& old, const State& now,
                       const Symmetric& strain, double dt) {
    Energy energy = elastic_energy(k.elastic, strain - now.plastic_strain);
    const Pack dp = now.p - old.p;
    energy.dissipated = dp * resistance(k, old.p + 0.5 * dp, dp, dt).first;
    for (std::size_t n = 0; n < k.shared->c.size(); ++n)
      energy.dissipated +=
          0.5 * contract(old.back[n] + now.back[n], now.plastic_strain - old.plastic_strain);
    return energy;
  }
};

const Register<SmallStrain<ExtendedJ2>, LogarithmicStrain<ExtendedJ2>>
    registered("j2:extended", {.parameters = {{"lame"},
                                              {"shear"},
                                              {"yield_stress", Bound::positive},
                                              {"hardening", Bound::any, 0}},
                               .state = {{"plastic_strain", 6}, {"p"}, {"backstress", 0}}});

} // namespace
} // namespace voxmech
