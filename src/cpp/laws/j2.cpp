// Von Mises plasticity with linear isotropic hardening, by radial return (paper, section 3.2).
#include "laws/hooke.hpp"
#include "laws/kinematics.hpp"

namespace voxmech {
namespace {

struct J2 {
  struct Parameters {
    Isotropic elastic;
    Pack yield_stress, hardening;
  };
  struct State {
    Symmetric plastic_strain;
    Pack p;
  };
  /// Its normal is the yield surface's, scaled by the root of the stiffness lost along it.
  using Memo = TangentLoss;

  static Symmetric stress(Point<J2>& point, const Symmetric& strain) {
    const auto& [elastic, yield_stress, hardening] = point.parameters;
    const Symmetric trial = elastic(strain - point.old.plastic_strain);
    const Symmetric deviatoric = deviator(trial);
    const Pack mises = sqrt(1.5 * contract(deviatoric, deviatoric));
    const Pack flow_stress = yield_stress + hardening * point.old.p;
    // The margin makes a point that starts its step on the yield surface count as elastic.
    const Mask plastic = mises > flow_stress * (1 + 1e-13);
    const Pack compliance = 1 / (3 * elastic.shear + hardening);
    const Pack dp = plastic ? (mises - flow_stress) * compliance : Pack{};
    const Pack by_mises = 1 / max(mises, flow_stress);
    const Pack relief = 3 * elastic.shear * dp * by_mises;
    point.now = {point.old.plastic_strain + (1.5 * dp * by_mises) * deviatoric, point.old.p + dp};
    point.failed = flow_stress + hardening * dp <= 0; // softened to nothing
    if (point.step.with_tangent) {
      const Pack lost =
          plastic ? 3 * elastic.shear * (3 * elastic.shear * compliance - relief) : Pack{};
      point.memo = {elastic.shear * relief, (sqrt(max(lost, Pack{})) * by_mises) * deviatoric};
    }
    return trial - relief * deviatoric;
  }

  static Symmetric tangent(const Parameters& parameters, const Memo& memo,
                           const Symmetric& change) {
    const Isotropic secant{parameters.elastic.lame + (2.0 / 3) * memo.shear,
                           parameters.elastic.shear - memo.shear};
    return secant(change) - contract(memo.normal, change) * memo.normal;
  }

  static TangentLoss loss(const Parameters& /*parameters*/, const Memo& memo) { return memo; }

  static Energy energy(const Parameters& k, const State& old, const State& now,
                       const Symmetric& strain, double /*dt*/) {
    Energy energy = elastic_energy(k.elastic, strain - now.plastic_strain);
    energy.dissipated = (k.yield_stress + 0.5 * k.hardening * (old.p + now.p)) * (now.p - old.p);
    return energy;
  }
};

const Register<SmallStrain<J2>, LogarithmicStrain<J2, Hencky>>
    registered("j2", {.parameters = {{"lame"},
                                     {"shear"},
                                     {"yield_stress", Bound::positive},
                                     {"hardening", Bound::any, 0}},
                      .state = {{"plastic_strain", 6}, {"p"}}});

} // namespace
} // namespace voxmech
