// The phenomenological crystal law: a power law whose strength hardens towards a saturation value.
#include "laws/crystal.hpp"

namespace voxmech {
namespace {

class PowerFlow final : public FlowRule {
public:
  struct Constants {
    Pack rate0, exponent, tau0, tau_sat, h0, hardening_exponent, latent;
  };

  static Pack initial_hardness(const Constants& k) { return k.tau0; }

  /// Over a step the strength gains modulus x / (1 + fade x), with x the weighted slip. This never
  /// passes saturation, and is of second order for hardening exponents of 2 and more.
  PowerFlow(const Constants& k, const Lattice& lattice, const BySystem& old_strength)
      : FlowRule(k.rate0, k.exponent, Pack{}, false), latent_(k.latent), bcc_(lattice.bcc != 0),
        old_(old_strength) {
    for (int s = 0; s < systems; ++s) {
      const Pack gap = 1 - old_[s] / k.tau_sat;
      const Pack per_gap = k.h0 * pow(max(abs(gap), splat(1e-16)), k.hardening_exponent - 1);
      modulus_[s] = per_gap * gap;
      fade_[s] = max(0.5 * k.hardening_exponent, splat(1)) * per_gap / k.tau_sat;
    }
  }

  void harden(const BySystem& slip, BySystem& strength, BySystem& hardness) const override {
    const BySystem x = weighted(slip);
    for (int s = 0; s < systems; ++s)
      strength[s] = old_[s] + modulus_[s] * x[s] / (1 + fade_[s] * x[s]);
    hardness = strength;
  }

  void moduli(const BySystem& slip, const BySystem& /*hardness*/,
              SystemMatrix& out) const override {
    const BySystem x = weighted(slip);
    for (int s = 0; s < systems; ++s) {
      const Pack own = modulus_[s] / ((1 + fade_[s] * x[s]) * (1 + fade_[s] * x[s]));
      const Pack latent = latent_ * own;
      for (Pack& entry : out.row[s].v) entry = latent;
      for (int u = s / 3 * 3; u < s / 3 * 3 + 3; ++u) out.row[s][u] = bcc_ ? latent : own;
      out.row[s][same_110[s]] = bcc_ ? own : latent;
      out.row[s][s] = own;
    }
  }

private:
  /// Slip on a system's own plane counts once, and on other planes `latent` times.
  [[nodiscard]] BySystem weighted(const BySystem& slip) const {
    Pack all{};
    for (const Pack& amount : slip.v) all += amount;
    BySystem x;
    for (int s = 0; s < systems; ++s) {
      const int first = s / 3 * 3;
      const Pack coplanar =
          bcc_ ? slip[s] + slip[same_110[s]] : slip[first] + slip[first + 1] + slip[first + 2];
      x[s] = coplanar + latent_ * (all - coplanar);
    }
    return x;
  }

  Pack latent_;
  Mask bcc_;
  const BySystem& old_;
  BySystem modulus_, fade_;
};

const RegisterCrystal<PowerFlow>
    registered("crystal_power", crystal_type({{"rate0", Bound::positive},
                                              {"exponent", Bound::at_least_one},
                                              {"tau0", Bound::positive},
                                              {"tau_sat", Bound::positive},
                                              {"h0", Bound::non_negative},
                                              {"hardening_exponent", Bound::non_negative},
                                              {"latent", Bound::non_negative}},
                                             "strength"));

} // namespace
} // namespace voxmech
