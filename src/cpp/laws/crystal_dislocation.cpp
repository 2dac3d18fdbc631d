// The paper's crystal law (section 3.3): an overstress flow rule, hardened by dislocation
// densities.
#include "laws/crystal.hpp"

namespace voxmech {
namespace {

template <class Systems> class DislocationFlow final : public FlowRule<Systems> {
public:
  using BySystem = typename Systems::BySystem;
  struct Constants {
    Pack tau0, mu_h, burgers, a_self, a_latent, kappa, recovery, rho0, drag, exponent;
  };

  static Pack initial_hardness(const Constants& k, const Systems& systems, int s) {
    return systems.parameter(7, s, k.rho0) / static_cast<double>(systems.count());
  }

  DislocationFlow(const Constants& k, const Systems& systems, const Pack* old_density)
      : FlowRule<Systems>(true, Resolved::mandel), systems_(systems), old_(old_density) {
    for (int s = 0; s < systems.constants(); ++s) {
      const Pack burgers = systems.parameter(2, s, k.burgers);
      tau0_[s] = systems.parameter(0, s, k.tau0);
      taylor_[s] = systems.parameter(1, s, k.mu_h) * burgers;
      self_[s] = systems.parameter(3, s, k.a_self);
      latent_[s] = systems.parameter(4, s, k.a_latent);
      storage_[s] = 1 / (systems.parameter(5, s, k.kappa) * burgers);
      recovery_[s] = systems.parameter(6, s, k.recovery);
      this->rate[s] = splat(1);
      this->drag[s] = systems.parameter(8, s, k.drag);
      this->exponent[s] = systems.parameter(9, s, k.exponent);
    }
    const Pack all = total(old_);
    for (int s = 0; s < systems.count(); ++s) old_forest_[s] = sqrt(max(all - old_[s], Pack{}));
  }

  void harden(const BySystem& slip, BySystem& strength, Pack* density) const override {
    const Pack all_stored = stored(slip);
    for (int s = 0; s < systems_.count(); ++s) {
      density[s] = (old_[s] + slip[s] * storage_[s] * forest(s, slip, all_stored)) /
                   (1 + recovery_[s] * slip[s]);
    }
    const BySystem obstacles = weighted(density);
    for (int s = 0; s < systems_.count(); ++s)
      strength[s] = tau0_[s] + taylor_[s] * sqrt(obstacles[s]);
  }

  void moduli(const BySystem& slip, const Pack* density,
              SystemMatrix<Systems>& out) const override {
    const Pack all_stored = stored(slip);
    BySystem by_own{};   // d density_s / d slip_s, beyond the following
    BySystem by_other{}; // d density_s / d (slip_u storage_u)
    for (int s = 0; s < systems_.count(); ++s) {
      const Pack damping = 1 / (1 + recovery_[s] * slip[s]);
      by_other[s] = damping * slip[s] * storage_[s] * 0.25;
      by_own[s] =
          damping * (storage_[s] * forest(s, slip, all_stored) - recovery_[s] * density[s]) -
          by_other[s] * storage_[s];
    }
    const BySystem obstacles = weighted(density);
    const BySystem by_others = weighted(by_other.v);
    for (int s = 0; s < systems_.count(); ++s) {
      const Pack factor = 0.5 * taylor_[s] / max(sqrt(obstacles[s]), splat(1e-150));
      for (int u = 0; u < systems_.count(); ++u)
        out.row[s][u] = factor * (by_others[s] * storage_[u] + weight(s, u) * by_own[u]);
    }
  }

private:
  [[nodiscard]] Pack total(const Pack* values) const {
    Pack all{};
    for (int s = 0; s < systems_.count(); ++s) all += values[s];
    return all;
  }

  [[nodiscard]] Pack stored(const BySystem& slip) const {
    Pack all{};
    for (int s = 0; s < systems_.count(); ++s) all += storage_[s] * slip[s];
    return all;
  }

  /// The root of the other systems' density, in the middle of the step. It grows linearly with
  /// slip.
  [[nodiscard]] Pack forest(int s, const BySystem& slip, Pack all_stored) const {
    return old_forest_[s] + 0.25 * (all_stored - storage_[s] * slip[s]);
  }

  [[nodiscard]] Pack weight(int s, int u) const {
    if constexpr (Systems::listed) return systems_.weight(s, u, self_[s], latent_[s]);
    return u == s ? self_[s] : latent_[s];
  }

  [[nodiscard]] BySystem weighted(const Pack* values) const {
    BySystem sums;
    const Pack all = total(values);
    for (int s = 0; s < systems_.count(); ++s) {
      if constexpr (Systems::listed) {
        sums[s] = systems_.weighted(s, values, self_[s], latent_[s]);
      } else {
        sums[s] = self_[s] * values[s] + latent_[s] * max(all - values[s], Pack{});
      }
    }
    return sums;
  }

  const Systems& systems_;
  const Pack* old_;
  typename Systems::Constant tau0_, taylor_, self_, latent_, storage_, recovery_;
  BySystem old_forest_;
};

const RegisterCrystal<DislocationFlow> registered("crystal_dislocation",
                                                  {{"tau0", Bound::positive},
                                                   {"mu_h", Bound::non_negative},
                                                   {"burgers", Bound::positive},
                                                   {"a_self", Bound::non_negative},
                                                   {"a_latent", Bound::non_negative},
                                                   {"kappa", Bound::positive},
                                                   {"recovery", Bound::non_negative},
                                                   {"rho0", Bound::positive},
                                                   {"drag", Bound::positive},
                                                   {"exponent", Bound::at_least_one}},
                                                  "dislocation_density");

} // namespace
} // namespace voxmech
