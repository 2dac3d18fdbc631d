// Linear elasticity, and its Saint Venant-Kirchhoff form, for any kind of moduli.
#pragma once

#include "laws/packed_law.hpp"

namespace voxmech {

struct Isotropic {
  Pack lame, shear;
  [[nodiscard]] VOXMECH_INLINE Pack bulk() const { return lame + (2.0 / 3) * shear; }
  VOXMECH_INLINE Symmetric operator()(const Symmetric& strain) const {
    return plus_identity((2 * shear) * strain, lame * trace(strain));
  }
};

template <class Moduli> Energy elastic_energy(const Moduli& moduli, const Symmetric& strain) {
  return {strain, 0.5 * contract(moduli(strain), strain)};
}

template <class Moduli> struct Hooke {
  using Parameters = Moduli;
  using State = Nothing;
  using Memo = Nothing;

  static Tensor stress(Point<Hooke>& point, const Tensor& gradient) {
    return full(point.parameters(sym(gradient)));
  }
  static Tensor tangent(const Moduli& moduli, const Memo& /*memo*/, const Tensor& change) {
    return full(moduli(sym(change)));
  }
  static TangentLoss loss(const Isotropic& /*moduli*/, const Memo& /*memo*/) {
    return TangentLoss{};
  }
  static Energy energy(const Moduli& moduli, const State& /*old*/, const State& /*now*/,
                       const Tensor& gradient, double /*dt*/) {
    return elastic_energy(moduli, sym(gradient));
  }
};

template <class Moduli> struct SaintVenantKirchhoff {
  using Parameters = Moduli;
  using State = Nothing;
  struct Memo {
    Tensor gradient;
    Symmetric second; ///< the second Piola-Kirchhoff stress
  };

  static Tensor stress(Point<SaintVenantKirchhoff>& point, const Tensor& gradient) {
    const Symmetric second = point.parameters(green_strain(gradient));
    point.memo = {gradient, second};
    return plus_identity(gradient) * second;
  }
  static Tensor tangent(const Moduli& moduli, const Memo& memo, const Tensor& change) {
    const Tensor f = plus_identity(memo.gradient);
    return change * memo.second + f * moduli(sym(transpose(f) * change));
  }
  static Energy energy(const Moduli& moduli, const State& /*old*/, const State& /*now*/,
                       const Tensor& gradient, double /*dt*/) {
    return elastic_energy(moduli, green_strain(gradient));
  }
};

} // namespace voxmech
