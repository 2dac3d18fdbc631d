// Linear viscoelasticity by a Prony series: Maxwell branches beside a spring. Each is integrated
// exactly for a strain that is linear in time.
#include "laws/hooke.hpp"
#include "laws/kinematics.hpp"

namespace voxmech {
namespace {

struct Viscoelastic {
  static constexpr int most_terms = 24;
  struct Shared {
    std::vector<double> shear, bulk, time; ///< each branch's shares of the instantaneous moduli
    explicit Shared(ConstantLists lists)
        : shear(lists.next(most_terms)), bulk(lists.next()), time(lists.next()) {}
    [[nodiscard]] int state_size() const { return 6 + 6 * static_cast<int>(time.size()); }
  };
  struct Parameters {
    Isotropic instant;
    const Shared* shared;
  };
  struct State {
    Symmetric strain;
    Symmetric spring[most_terms]; ///< the strain of each branch's spring
  };
  struct Memo {
    Pack shear, bulk; ///< the shares that a step leaves
  };

  static Symmetric share(const Symmetric& strain, Pack shear, Pack bulk) {
    return plus_identity(shear * strain, (bulk - shear) * trace(strain) * (1.0 / 3));
  }
  static Symmetric share(const Shared& terms, std::size_t n, const Symmetric& strain) {
    return share(strain, splat(terms.shear[n]), splat(terms.bulk[n]));
  }

  /// What the instantaneous moduli turn into the stress.
  static Symmetric elastic_strain(const Shared& terms, const State& state) {
    Symmetric strain = state.strain;
    for (std::size_t n = 0; n < terms.time.size(); ++n)
      strain = strain + share(terms, n, state.spring[n] - state.strain);
    return strain;
  }

  static Symmetric stress(Point<Viscoelastic>& point, const Symmetric& strain) {
    const Shared& terms = *point.parameters.shared;
    point.memo = {splat(1), splat(1)};
    point.now.strain = strain;
    for (std::size_t n = 0; n < terms.time.size(); ++n) {
      const double x = point.step.dt / terms.time[n];
      const double mean = x > 0 ? -std::expm1(-x) / x : 1;
      point.now.spring[n] =
          (1 - x * mean) * point.old.spring[n] + mean * (strain - point.old.strain);
      point.memo.shear -= terms.shear[n] * (1 - mean);
      point.memo.bulk -= terms.bulk[n] * (1 - mean);
    }
    return point.parameters.instant(elastic_strain(terms, point.now));
  }

  static Symmetric tangent(const Parameters& k, const Memo& memo, const Symmetric& change) {
    return k.instant(share(change, memo.shear, memo.bulk));
  }

  static Energy energy(const Parameters& k, const State& old, const State& now,
                       const Symmetric& strain, double dt) {
    const Shared& terms = *k.shared;
    Energy energy{elastic_strain(terms, now), 0.5 * contract(k.instant(strain), strain)};
    const Symmetric change = now.strain - old.strain;
    for (std::size_t n = 0; n < terms.time.size(); ++n) {
      const auto work = [&](const Symmetric& a, const Symmetric& b) {
        return contract(k.instant(share(terms, n, a)), b);
      };
      const Pack x = splat(-dt / terms.time[n]);
      const Symmetric mean = exp_ratio(x) * old.spring[n] + exp_rest(x) * change;
      const Pack stored = 0.5 * work(now.spring[n], now.spring[n]);
      energy.stored += stored - 0.5 * work(strain, strain);
      energy.dissipated += work(mean, change) - stored + 0.5 * work(old.spring[n], old.spring[n]);
    }
    return energy;
  }
};

const Register<SmallStrain<Viscoelastic>, LogarithmicStrain<Viscoelastic>>
    registered("viscoelastic", {.parameters = {{"lame"}, {"shear"}},
                                .state = {{"last_strain", 6}, {"spring_strain", 0}}});

} // namespace
} // namespace voxmech
