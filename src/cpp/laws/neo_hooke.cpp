// The compressible neo-Hookean law (paper, appendix B):
//   energy = shear / 2 (J^(-2/3) F:F - 3) + bulk / 2 (J - 1)^2.
// In small strain it is Hooke's law.
#include "laws/hooke.hpp"

namespace voxmech {
namespace {

struct NeoHooke {
  using Parameters = Isotropic;
  using State = Nothing;
  struct Memo {
    Tensor gradient;
    Pack shear; ///< times J^(-2/3)
  };

  static Tensor stress(Point<NeoHooke>& point, const Tensor& gradient) {
    const Pack dilation = volume_change(gradient);
    const Pack volume = 1 + dilation;
    const Pack shear = point.parameters.shear * pow(volume, splat(-2.0 / 3));
    // From F F' - 1 rather than from F, so that a small strain keeps its digits.
    const Symmetric deviatoric = (2 * shear / volume) * deviator(green_strain(transpose(gradient)));
    const Symmetric cauchy = plus_identity(deviatoric, point.parameters.bulk() * dilation);
    point.memo = {gradient, shear};
    return cauchy * cofactor(plus_identity(gradient));
  }

  /// With G the inverse transpose of F, the stress is shear F + pressure G.
  static Tensor tangent(const Parameters& moduli, const Memo& memo, const Tensor& change) {
    const Tensor f = plus_identity(memo.gradient);
    const Pack volume = determinant(f);
    const Tensor g = (1 / volume) * cofactor(f);
    const Pack stretch = contract(f, f) * (1.0 / 3);
    const Pack pressure = moduli.bulk() * volume * (volume - 1) - memo.shear * stretch;
    const Pack swelling = contract(g, change);
    const Pack d_shear = (-2.0 / 3) * memo.shear * swelling;
    const Pack d_pressure = moduli.bulk() * volume * (2 * volume - 1) * swelling -
                            d_shear * stretch - (2.0 / 3) * memo.shear * contract(f, change);
    return memo.shear * change + d_shear * f + d_pressure * g -
           pressure * (g * transpose(change) * g);
  }

  static Energy energy(const Parameters& moduli, const State& /*old*/, const State& /*now*/,
                       const Tensor& gradient, double /*dt*/) {
    const Symmetric strain = green_strain(gradient);
    const Pack dilation = volume_change(gradient);
    return {strain,
            0.5 * (moduli.shear * distortion(strain) + moduli.bulk() * dilation * dilation)};
  }

  /// J^(-2/3) F:F - 3. With m the mean eigenvalue of F'F and D its deviator over m, that is
  /// 3 (det(1 + D)^(-1/3) - 1), which keeps its digits at a small strain.
  static Pack distortion(const Symmetric& strain) {
    const Tensor d = full((2 / (1 + (2.0 / 3) * trace(strain))) * deviator(strain));
    const Pack excess = determinant(d) - 0.5 * contract(d, d);
    const Pack root = pow(1 + excess, splat(1.0 / 3));
    return -3 * excess / (root * (1 + root + root * root));
  }
};

const Register<Hooke<Isotropic>, NeoHooke>
    registered("neo_hooke", {.parameters = {{"lame"}, {"shear"}}, .state = {}, .linear = true});

} // namespace
} // namespace voxmech
