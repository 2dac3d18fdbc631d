// What the crystal laws share: slip systems, F = Fe Fp, and one implicit integrator (paper,
// section 3.3). A law adds its flow rule and its hardening.
#pragma once

#include "laws/packed_law.hpp"
#include "laws/slip_systems.hpp"

namespace voxmech {

template <class Systems> struct SystemMatrix {
  typename Systems::BySystem row[Systems::capacity];
};

/// Only as much of it exists as the crystal needs.
template <class Systems> struct CrystalState {
  Tensor plastic_gradient; ///< Fp - 1, in the sample's axes
  /// For each system: the slip accumulated without sign, its rate, the law's own variable, and any
  /// back stress. Then any twinned fraction.
  Pack rest[Systems::listed ? 4 * Systems::capacity + 1 : 3 * Systems::capacity];
};
enum CrystalPart : std::uint8_t { slip_part, rate_part, hardness_part, back_part };

/// The stress that is resolved on the systems in finite strain: Fe'Fe S, or S itself. They differ
/// by twice the elastic strain.
enum class Resolved : std::uint8_t { mandel, second_piola };

/// slip rate = rate ((|tau| - threshold) / drag)^exponent sign(tau) where |tau| passes the
/// threshold. Either the threshold is the strength that hardens, or it is zero and the drag is.
template <class Systems> class FlowRule {
public:
  using BySystem = typename Systems::BySystem;

  typename Systems::Constant rate, exponent;
  typename Systems::Constant drag; ///< unused where the drag is the strength
  bool has_threshold;
  Resolved resolved;

  /// The strengths after these amounts of slip in the step, and the law's variable with them.
  virtual void harden(const BySystem& slip, BySystem& strength, Pack* hardness) const = 0;
  /// d strength_s / d slip_u, at the slip that gave `hardness`.
  virtual void moduli(const BySystem& slip, const Pack* hardness,
                      SystemMatrix<Systems>& out) const = 0;

protected:
  FlowRule(bool has_threshold_, Resolved resolved_)
      : has_threshold(has_threshold_), resolved(resolved_) {}
  ~FlowRule() = default;
};

/// d stress / d gradient: one stress for each component of the gradient.
struct DenseTangent {
  Tensor columns[9];

  VOXMECH_INLINE Tensor operator()(const Tensor& change) const {
    Tensor total = change.v[0] * columns[0];
    VOXMECH_UNROLL
    for (int k = 1; k < 9; ++k) total = total + change.v[k] * columns[k];
    return total;
  }
};

template <class Systems> struct CrystalPoint {
  const Systems& systems;
  const FlowRule<Systems>& flow;
  const CrystalState<Systems>& old;
  CrystalState<Systems>& now;
  DenseTangent& tangent;
  const Step& step;
  Mask& failed;
};

template <class Systems>
Tensor integrate_crystal(const CrystalPoint<Systems>& point, const Tensor& gradient,
                         Kinematics kinematics);
template <class Systems>
Energy crystal_energy(const Systems& systems, const CrystalState<Systems>& state,
                      const Tensor& gradient, double dt, Kinematics kinematics);

/// The description of a crystal law. `Flow` is a `FlowRule` with `Constants`, a constructor from
/// them, the systems and the old hardness, and `initial_hardness`.
template <class Flow, class Systems, Kinematics kinematics> struct Crystal {
  using Shared = typename Systems::Shared;
  struct Parameters {
    typename Systems::Lattice lattice;
    typename Flow::Constants constants;
    const Shared* shared;
  };
  using State = CrystalState<Systems>;
  using Memo = DenseTangent;

  static void initialise(const Parameters& k, State& state) {
    const Systems systems(k.lattice, *k.shared);
    for (int s = 0; s < systems.count(); ++s)
      state.rest[hardness_part * systems.count() + s] =
          Flow::initial_hardness(k.constants, systems, s);
  }
  static Tensor stress(Point<Crystal>& point, const Tensor& gradient) {
    const Systems systems(point.parameters.lattice, *point.parameters.shared);
    const Flow flow(point.parameters.constants, systems,
                    &point.old.rest[hardness_part * systems.count()]);
    return integrate_crystal<Systems>(
        {systems, flow, point.old, point.now, point.memo, point.step, point.failed}, gradient,
        kinematics);
  }
  static Energy energy(const Parameters& k, const State& /*old*/, const State& now,
                       const Tensor& gradient, double dt) {
    return crystal_energy(Systems(k.lattice, *k.shared), now, gradient, dt, kinematics);
  }
};

/// The catalogue's entry, from the law's own parameters and the name of its hardness.
LawType crystal_type(bool listed, const std::vector<Parameter>& constants,
                     const std::string& hardness);

/// Under its name for the twelve cubic systems, and with ":listed" for any others.
template <template <class> class Flow> struct RegisterCrystal {
  template <class Systems>
  using For = Register<Crystal<Flow<Systems>, Systems, Kinematics::small>,
                       Crystal<Flow<Systems>, Systems, Kinematics::finite>>;

  RegisterCrystal(const std::string& name, const std::vector<Parameter>& constants,
                  const std::string& hardness) {
    const For<CubicSystems> cubic(name, crystal_type(false, constants, hardness));
    const For<ListedSystems> listed(name + ":listed", crystal_type(true, constants, hardness));
  }
};

} // namespace voxmech
