// Two ways to drive a law that relates a symmetric strain to a symmetric stress.
//
// Such a law is a description (see packed_law.hpp) with `Symmetric` in place of `Tensor`.
#pragma once

#include "laws/hencky.hpp"
#include "laws/packed_law.hpp"

namespace voxmech {

template <class Inner, class Outer>
VOXMECH_INLINE Symmetric inner_stress(Point<Outer>& outer, typename Inner::Memo& memo,
                                      const Symmetric& strain) {
  Point<Inner> point{outer.parameters, outer.old, outer.now, memo, outer.step};
  const Symmetric stress = Inner::stress(point, strain);
  outer.failed = point.failed;
  return stress;
}

template <class Inner> struct SmallStrain : Inner {
  static Tensor stress(Point<SmallStrain>& point, const Tensor& gradient) {
    return full(inner_stress<Inner>(point, point.memo, sym(gradient)));
  }
  static Tensor tangent(const typename Inner::Parameters& parameters,
                        const typename Inner::Memo& memo, const Tensor& change) {
    return full(Inner::tangent(parameters, memo, sym(change)));
  }
  static Energy energy(const typename Inner::Parameters& parameters,
                       const typename Inner::State& old, const typename Inner::State& now,
                       const Tensor& gradient, double dt) {
    if constexpr (has_energy<Inner>) return Inner::energy(parameters, old, now, sym(gradient), dt);
    return unknown_energy();
  }
};

/// The framework of Miehe, Apel and Lambrecht: the inner law sees the Hencky strain, and its stress
/// is the one conjugate to that strain.
template <class Inner, class Frame = SharedHencky> struct LogarithmicStrain : Inner {
  struct Memo {
    Frame frame;
    typename Inner::Memo inner;
  };

  static Tensor stress(Point<LogarithmicStrain>& point, const Tensor& gradient) {
    Memo& memo = point.memo;
    const Symmetric strain = memo.frame.strain(gradient, point.step.with_tangent);
    return memo.frame.stress(inner_stress<Inner>(point, memo.inner, strain));
  }

  static Tensor tangent(const typename Inner::Parameters& parameters, const Memo& memo,
                        const Tensor& change) {
    const Symmetric d_strain = memo.frame.strain_change(change);
    return memo.frame.stress_change(change, Inner::tangent(parameters, memo.inner, d_strain));
  }

  static Energy energy(const typename Inner::Parameters& parameters,
                       const typename Inner::State& old, const typename Inner::State& now,
                       const Tensor& gradient, double dt) {
    if constexpr (has_energy<Inner>) {
      SharedHencky frame;
      return Inner::energy(parameters, old, now, frame.strain(gradient, false), dt);
    }
    return unknown_energy();
  }
};

} // namespace voxmech
