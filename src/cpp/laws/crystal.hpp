// What the crystal laws share: twelve slip systems in a cubic lattice, F = Fe Fp, and one implicit
// integrator (paper, section 3.3). A law adds its flow rule and its hardening.
#pragma once

#include "laws/packed_law.hpp"

namespace voxmech {

inline constexpr int systems = 12;

struct BySystem {
  Pack v[systems];
  VOXMECH_INLINE Pack& operator[](int s) { return v[s]; }
  VOXMECH_INLINE const Pack& operator[](int s) const { return v[s]; }
};

struct SystemMatrix {
  BySystem row[systems];
};

struct Lattice {
  Pack bcc;        ///< 1 for {110}<111>, 0 for {111}<110>
  Tensor rotation; ///< from the sample's axes to the crystal's
  Pack c11, c12, c44;
};

struct CrystalState {
  Tensor plastic_gradient; ///< Fp - 1, in the sample's axes
  BySystem slip;           ///< accumulated without sign
  BySystem slip_rate;
  BySystem hardness; ///< the law's own variable
};

/// slip rate = rate ((|tau| - threshold) / drag)^exponent sign(tau) where |tau| passes the
/// threshold. Either the threshold is the strength that hardens, or it is zero and the drag is.
class FlowRule {
public:
  Pack rate, exponent;
  Pack drag; ///< unused where the drag is the strength
  bool has_threshold;

  /// The strengths after these amounts of slip in the step, and the law's variable with them.
  virtual void harden(const BySystem& slip, BySystem& strength, BySystem& hardness) const = 0;
  /// d strength_s / d slip_u, at the slip that gave `hardness`.
  virtual void moduli(const BySystem& slip, const BySystem& hardness, SystemMatrix& out) const = 0;

protected:
  FlowRule(Pack rate_, Pack exponent_, Pack drag_, bool has_threshold_)
      : rate(rate_), exponent(exponent_), drag(drag_), has_threshold(has_threshold_) {}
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

struct CrystalPoint {
  const Lattice& lattice;
  const FlowRule& flow;
  const CrystalState& old;
  CrystalState& now;
  DenseTangent& tangent;
  const Step& step;
  Mask& failed;
};

Tensor integrate_crystal(const CrystalPoint& point, const Tensor& gradient, Kinematics kinematics);
Energy crystal_energy(const Lattice& lattice, const CrystalState& state, const Tensor& gradient,
                      double dt, Kinematics kinematics);

/// The description of a crystal law. `Flow` is a `FlowRule` with `Constants`, a constructor from
/// them, the lattice and the old hardness, and `initial_hardness`.
template <class Flow, Kinematics kinematics> struct Crystal {
  struct Parameters {
    Lattice lattice;
    typename Flow::Constants constants;
  };
  using State = CrystalState;
  using Memo = DenseTangent;

  static void initialise(const Parameters& parameters, State& state) {
    for (Pack& value : state.hardness.v) value = Flow::initial_hardness(parameters.constants);
  }
  static Tensor stress(Point<Crystal>& point, const Tensor& gradient) {
    const auto& [lattice, constants] = point.parameters;
    const Flow flow(constants, lattice, point.old.hardness);
    return integrate_crystal(
        {lattice, flow, point.old, point.now, point.memo, point.step, point.failed}, gradient,
        kinematics);
  }
  static Tensor tangent(const Parameters& /*parameters*/, const Memo& memo, const Tensor& change) {
    return memo(change);
  }
  static Energy energy(const Parameters& parameters, const State& /*old*/, const State& now,
                       const Tensor& gradient, double dt) {
    return crystal_energy(parameters.lattice, now, gradient, dt, kinematics);
  }
};

template <class Flow>
using RegisterCrystal =
    Register<Crystal<Flow, Kinematics::small>, Crystal<Flow, Kinematics::finite>>;

/// The catalogue's entry, from the law's own parameters and the name of its hardness.
LawType crystal_type(const std::vector<Parameter>& constants, const std::string& hardness);

/// System s has the {111} normal s / 3 and a <110> direction; BCC swaps their roles.
inline constexpr int slip_111[4][3] = {{1, 1, 1}, {-1, -1, 1}, {1, -1, -1}, {-1, 1, -1}};
inline constexpr int slip_110[systems][3] = {{0, 1, -1}, {-1, 0, 1}, {1, -1, 0}, {0, -1, -1},
                                             {1, 0, 1},  {-1, 1, 0}, {0, -1, 1}, {-1, 0, -1},
                                             {1, 1, 0},  {0, 1, 1},  {1, 0, -1}, {-1, -1, 0}};
/// The other system with the same <110> vector, which is its coplanar one in BCC.
inline constexpr int same_110[systems] = {6, 10, 5, 9, 7, 2, 0, 4, 11, 3, 1, 8};

} // namespace voxmech
