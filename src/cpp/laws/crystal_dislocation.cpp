// The paper's crystal law (section 3.3): an overstress flow rule, hardened by dislocation
// densities.
#include "laws/crystal.hpp"

namespace voxmech {
namespace {

class DislocationFlow final : public FlowRule {
public:
  struct Constants {
    Pack tau0, mu_h, burgers, a_self, a_latent, kappa, recovery, rho0, drag, exponent;
  };

  static Pack initial_hardness(const Constants& k) { return k.rho0 / systems; }

  DislocationFlow(const Constants& k, const Lattice& /*lattice*/, const BySystem& old_density)
      : FlowRule(splat(1), k.exponent, k.drag, true), k_(k), old_(old_density),
        storage_(1 / (k.kappa * k.burgers)) {
    const Pack all = total(old_);
    for (int s = 0; s < systems; ++s) old_forest_[s] = sqrt(max(all - old_[s], Pack{}));
  }

  void harden(const BySystem& slip, BySystem& strength, BySystem& density) const override {
    const Pack all_slip = total(slip);
    for (int s = 0; s < systems; ++s) {
      density[s] =
          (old_[s] + slip[s] * storage_ * forest(s, slip, all_slip)) / (1 + k_.recovery * slip[s]);
    }
    const Pack all = total(density);
    for (int s = 0; s < systems; ++s) {
      strength[s] = k_.tau0 + k_.mu_h * k_.burgers * obstacles(density[s], all);
    }
  }

  void moduli(const BySystem& slip, const BySystem& density, SystemMatrix& out) const override {
    const Pack all_slip = total(slip);
    const Pack all = total(density);
    BySystem by_own; // d density_s / d slip_s
    BySystem by_other;
    for (int s = 0; s < systems; ++s) {
      const Pack damping = 1 / (1 + k_.recovery * slip[s]);
      by_own[s] = damping * (storage_ * forest(s, slip, all_slip) - k_.recovery * density[s]);
      by_other[s] = damping * slip[s] * storage_ * storage_ * 0.25;
    }
    const Pack all_by_other = total(by_other);
    for (int s = 0; s < systems; ++s) {
      const Pack factor =
          0.5 * k_.mu_h * k_.burgers / max(obstacles(density[s], all), splat(1e-150));
      for (int u = 0; u < systems; ++u) {
        const Pack d_all = all_by_other - by_other[u] + by_own[u];
        const Pack d_own = u == s ? by_own[s] : by_other[s];
        out.row[s][u] = factor * (k_.a_latent * d_all + (k_.a_self - k_.a_latent) * d_own);
      }
    }
  }

private:
  static Pack total(const BySystem& values) {
    Pack all{};
    for (const Pack& value : values.v) all += value;
    return all;
  }

  /// The root of the other systems' density, in the middle of the step. It grows linearly with
  /// slip.
  [[nodiscard]] Pack forest(int s, const BySystem& slip, Pack all_slip) const {
    return old_forest_[s] + 0.25 * storage_ * (all_slip - slip[s]);
  }

  [[nodiscard]] Pack obstacles(Pack own, Pack all) const {
    return sqrt(k_.a_self * own + k_.a_latent * max(all - own, Pack{}));
  }

  const Constants& k_;
  const BySystem& old_;
  Pack storage_;
  BySystem old_forest_;
};

const RegisterCrystal<DislocationFlow> registered("crystal_dislocation",
                                                  crystal_type({{"tau0", Bound::positive},
                                                                {"mu_h", Bound::non_negative},
                                                                {"burgers", Bound::positive},
                                                                {"a_self", Bound::non_negative},
                                                                {"a_latent", Bound::non_negative},
                                                                {"kappa", Bound::positive},
                                                                {"recovery", Bound::non_negative},
                                                                {"rho0", Bound::positive},
                                                                {"drag", Bound::positive},
                                                                {"exponent", Bound::at_least_one}},
                                                               "dislocation_density"));

} // namespace
} // namespace voxmech
