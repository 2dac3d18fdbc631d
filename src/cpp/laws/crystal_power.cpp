// The phenomenological crystal law: a power law whose strength hardens towards a saturation value.
// Twins harden, and harden slip, linearly.
#include "laws/crystal.hpp"

namespace voxmech {
namespace {

template <class Systems> class PowerFlow final : public FlowRule<Systems> {
public:
  using BySystem = typename Systems::BySystem;
  struct Constants {
    Pack rate0, exponent, tau0, tau_sat, h0, hardening_exponent, latent;
  };

  static Pack initial_hardness(const Constants& k, const Systems& systems, int s) {
    return systems.parameter(2, s, k.tau0);
  }

  /// Over a step the strength gains modulus x / (1 + fade x), with x the weighted slip. This never
  /// passes saturation, and is of second order for hardening exponents of 2 and more.
  PowerFlow(const Constants& k, const Systems& systems, const Pack* old_strength)
      : FlowRule<Systems>(false, resolved(systems)), systems_(systems), old_(old_strength) {
    for (int s = 0; s < systems.constants(); ++s) {
      this->rate[s] = systems.parameter(0, s, k.rate0);
      this->exponent[s] = systems.parameter(1, s, k.exponent);
      latent_[s] = systems.parameter(6, s, k.latent);
    }
    for (int s = 0; s < systems.count(); ++s) {
      const Pack tau_sat = systems.parameter(3, s, k.tau_sat);
      const Pack power = systems.parameter(5, s, k.hardening_exponent);
      const Pack gap = 1 - old_[s] / tau_sat;
      const Pack per_gap =
          systems.parameter(4, s, k.h0) * pow(max(abs(gap), splat(1e-16)), power - 1);
      modulus_[s] = per_gap * gap;
      fade_[s] = max(0.5 * power, splat(1)) * per_gap / tau_sat;
    }
  }

  void harden(const BySystem& slip, BySystem& strength, Pack* hardness) const override {
    const BySystem x = weighted(slip);
    for (int s = 0; s < systems_.count(); ++s) {
      strength[s] = old_[s] + modulus_[s] * x[s] / (1 + fade_[s] * x[s]);
      if constexpr (Systems::listed) {
        for (int u = first_linear(s); u < systems_.count(); ++u)
          strength[s] += linear(s, u) * slip[u];
      }
      hardness[s] = strength[s];
    }
  }

  void moduli(const BySystem& slip, const Pack* /*hardness*/,
              SystemMatrix<Systems>& out) const override {
    const BySystem x = weighted(slip);
    for (int s = 0; s < systems_.count(); ++s) {
      const Pack own = modulus_[s] / ((1 + fade_[s] * x[s]) * (1 + fade_[s] * x[s]));
      const Pack latent = latent_[s] * own;
      if constexpr (Systems::listed) {
        for (int u = 0; u < systems_.count(); ++u)
          out.row[s][u] =
              u < first_linear(s) ? systems_.weight(s, u, own, latent) : splat(linear(s, u));
      } else {
        const Mask bcc = systems_.lattice.bcc != 0;
        for (Pack& entry : out.row[s].v) entry = latent;
        for (int u = s / 3 * 3; u < s / 3 * 3 + 3; ++u) out.row[s][u] = bcc ? latent : own;
        out.row[s][Systems::same_110[s]] = bcc ? own : latent;
        out.row[s][s] = own;
      }
    }
  }

private:
  /// Twelve cubic systems take the paper's stress, however they are given, and others DAMASK's.
  static Resolved resolved(const Systems& systems) {
    if constexpr (Systems::listed) {
      if (!systems.shared.cubic || systems.count() != CubicSystems::capacity)
        return Resolved::second_piola;
    }
    return Resolved::mandel;
  }

  /// Slip on a system's own plane counts once, and on other planes `latent` times.
  [[nodiscard]] BySystem weighted(const BySystem& slip) const {
    BySystem x;
    if constexpr (Systems::listed) {
      for (int s = 0; s < systems_.count(); ++s)
        x[s] = systems_.weighted(s, slip.v, splat(1), latent_[s]);
    } else {
      Pack all{};
      for (const Pack& amount : slip.v) all += amount;
      for (int s = 0; s < Systems::count(); ++s) {
        const int first = s / 3 * 3;
        const Pack coplanar = systems_.lattice.bcc != 0
                                  ? slip[s] + slip[Systems::same_110[s]]
                                  : slip[first] + slip[first + 1] + slip[first + 2];
        x[s] = coplanar + latent_[s] * (all - coplanar);
      }
    }
    return x;
  }

  /// From this system on, hardening is linear, because one of the two is a twin.
  [[nodiscard]] int first_linear(int s) const {
    return s < systems_.first_twin() ? systems_.first_twin() : 0;
  }
  [[nodiscard]] double linear(int s, int u) const {
    const int twin = systems_.first_twin();
    return systems_.shared.twin_hardening[s < twin ? 0 : u < twin ? 1 : 2];
  }

  const Systems& systems_;
  const Pack* old_;
  typename Systems::Constant latent_;
  BySystem modulus_, fade_;
};

const RegisterCrystal<PowerFlow> registered("crystal_power",
                                            {{"rate0", Bound::positive},
                                             {"exponent", Bound::at_least_one},
                                             {"tau0", Bound::positive},
                                             {"tau_sat", Bound::positive},
                                             {"h0", Bound::non_negative},
                                             {"hardening_exponent", Bound::non_negative},
                                             {"latent", Bound::non_negative}},
                                            "strength");

} // namespace
} // namespace voxmech
