// Ogden's rubber, of which Mooney and Rivlin's has the two terms alpha = 2 and -2:
//   energy = the sum of 2 mu / alpha^2 (l1^alpha + l2^alpha + l3^alpha - 3) + bulk / 2 (J - 1)^2,
// with the principal stretches l at constant volume. In small strain it is Hooke's law.
#include "laws/hooke.hpp"
#include "laws/kinematics.hpp"

namespace voxmech {
namespace {

constexpr int terms = 6;

struct Moduli : Isotropic {
  Pack mu[terms], alpha[terms];
};

/// On the Hencky strain.
struct Ogden {
  using Parameters = Moduli;
  using State = Nothing;
  struct Memo {
    Tensor axes;
    Symmetric slopes; ///< the divided differences of the principal stresses
    Pack bulk;
  };

  static Symmetric stress(Point<Ogden>& point, const Symmetric& strain) {
    const Moduli& k = point.parameters;
    const Eigensystem shape = eigensystem(deviator(strain));
    const Pack* e = shape.values;
    Symmetric principal{};
    Symmetric slopes{};
    for (int n = 0; n < terms; ++n) {
      if (!any(k.mu[n] != 0)) continue;
      for (int i = 0; i < 3; ++i) {
        const Pack rise = e[i] * exp_ratio(k.alpha[n] * e[i]);
        const Pack slope = 2 * k.mu[n] * (1 + k.alpha[n] * rise);
        const int j = (i + 1) % 3;
        principal(i, i) += 2 * k.mu[n] * rise;
        slopes(i, i) += slope;
        slopes(i, j) += slope * exp_ratio(k.alpha[n] * (e[j] - e[i]));
      }
    }
    const Pack dilation = trace(strain) * exp_ratio(trace(strain));
    const Tensor& q = shape.vectors;
    point.memo = {q, slopes, k.bulk() * (1 + dilation) * (1 + 2 * dilation)};
    return plus_identity(product<Symmetric>(q * deviator(principal), transpose(q)),
                         k.bulk() * (1 + dilation) * dilation);
  }

  static Symmetric tangent(const Moduli& /*k*/, const Memo& memo, const Symmetric& change) {
    const Tensor& q = memo.axes;
    const Symmetric turned = product<Symmetric>(transpose(q), deviator(change) * q);
    const auto response = tensor_of<Symmetric>(VOXMECH_EACH(memo.slopes(i, j) * turned(i, j)));
    return plus_identity(product<Symmetric>(q * deviator(response), transpose(q)),
                         memo.bulk * trace(change));
  }

  static Energy energy(const Moduli& k, const State& /*old*/, const State& /*now*/,
                       const Symmetric& strain, double /*dt*/) {
    const Eigensystem shape = eigensystem(deviator(strain));
    const Pack dilation = trace(strain) * exp_ratio(trace(strain));
    Energy energy{strain, 0.5 * k.bulk() * dilation * dilation};
    for (int n = 0; n < terms; ++n) {
      if (!any(k.mu[n] != 0)) continue;
      for (const Pack& e : shape.values)
        energy.stored += 2 * k.mu[n] * e * e * exp_rest(k.alpha[n] * e);
    }
    return energy;
  }
};

const Register<Hooke<Moduli>, LogarithmicStrain<Ogden>>
    registered("ogden", {.parameters = {{"lame"},
                                        {"shear"},
                                        {.name = "mu", .size = terms},
                                        {.name = "alpha", .size = terms}},
                         .state = {},
                         .linear = true});

} // namespace
} // namespace voxmech
