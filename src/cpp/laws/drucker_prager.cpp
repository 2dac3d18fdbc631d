// Drucker and Prager's plasticity: von Mises stress + friction * trace <= strength + hardening * p,
// with p the equivalent deviatoric plastic strain. The flow has `dilation` in place of `friction`.
#include "laws/hooke.hpp"
#include "laws/kinematics.hpp"

namespace voxmech {
namespace {

struct DruckerPrager {
  struct Parameters {
    Isotropic elastic;
    Pack strength, friction, dilation, hardening;
  };
  struct State {
    Symmetric plastic_strain;
    Pack p;
  };
  struct Memo {
    Symmetric direction;    ///< the deviator over its von Mises value
    Pack shear, per_strain; ///< the secant modulus, and d p / d (trial excess)
    Pack apex;              ///< 1 at the tip of the cone
  };

  static Symmetric stress(Point<DruckerPrager>& point, const Symmetric& strain) {
    const auto& [elastic, strength, friction, dilation, hardening] = point.parameters;
    const Symmetric trial = elastic(strain - point.old.plastic_strain);
    const Pack mises = sqrt(1.5 * contract(deviator(trial), deviator(trial)));
    const Pack limit = strength + hardening * point.old.p;
    const Pack excess = mises + friction * trace(trial) - limit;
    const Pack stiffness = 3 * elastic.shear + 9 * elastic.bulk() * friction * dilation + hardening;
    const Pack per_strain = excess > 1e-13 * (limit + mises) ? 1 / stiffness : Pack{};
    const Mask apex = 3 * elastic.shear * per_strain * excess > mises;
    const Pack dp = apex ? mises / (3 * elastic.shear) : per_strain * excess;
    const Pack relief = apex ? splat(1) : 3 * elastic.shear * dp / max(mises, 1e-100 * limit);
    const Pack swelling =
        apex ? (trace(trial) - (limit + hardening * dp) / friction) / (9 * elastic.bulk())
             : dilation * dp;
    const Symmetric direction = (1 / max(mises, 1e-14 * limit)) * deviator(trial);
    const Symmetric flow = plus_identity((1.5 * dp) * direction, swelling);
    point.now = {point.old.plastic_strain + flow, point.old.p + dp};
    point.failed = limit + hardening * dp <= 0;
    point.memo = {direction, elastic.shear * (1 - relief), per_strain, apex ? splat(1) : Pack{}};
    return trial - elastic(flow);
  }

  static Symmetric tangent(const Parameters& k, const Memo& memo, const Symmetric& change) {
    const Pack shear = k.elastic.shear;
    const Pack bulk = k.elastic.bulk();
    const Pack along = contract(memo.direction, change);
    const Pack dp = 3 * memo.per_strain * (shear * along + bulk * k.friction * trace(change));
    const Symmetric cone =
        plus_identity((2 * memo.shear) * deviator(change) +
                          (3 * ((shear - memo.shear) * along - shear * dp)) * memo.direction,
                      bulk * (trace(change) - 3 * k.dilation * dp));
    return select(memo.apex != 0,
                  plus_identity(Symmetric{}, k.hardening * along / (3 * k.friction)), cone);
  }

  static Energy energy(const Parameters& k, const State& old, const State& now,
                       const Symmetric& strain, double /*dt*/) {
    Energy energy = elastic_energy(k.elastic, strain - now.plastic_strain);
    energy.dissipated =
        contract(k.elastic(energy.elastic_strain), now.plastic_strain - old.plastic_strain) -
        0.5 * k.hardening * (now.p - old.p) * (now.p - old.p);
    return energy;
  }
};

const Register<SmallStrain<DruckerPrager>, LogarithmicStrain<DruckerPrager>>
    registered("drucker_prager", {.parameters = {{"lame"},
                                                 {"shear"},
                                                 {"strength"},
                                                 {"friction"},
                                                 {"dilation"},
                                                 {"hardening", Bound::any, 0}},
                                  .state = {{"plastic_strain", 6}, {"p"}}});

} // namespace
} // namespace voxmech
