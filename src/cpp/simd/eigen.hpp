// The eigensystem of a symmetric tensor by lane. Jacobi's method needs no care at equal
// eigenvalues.
#pragma once

#include "simd/tensor.hpp"

namespace voxmech {

struct Eigensystem {
  Pack values[3];
  Tensor vectors; ///< in columns
};

namespace detail {

/// The plane rotation that removes a(P, Q).
template <int P, int Q>
VOXMECH_INLINE void jacobi_rotation(Symmetric& a, Tensor& vectors, Pack small) {
  constexpr int R = 3 - P - Q;
  const Pack off = a(P, Q) * a(P, Q) > small ? a(P, Q) : Pack{}; // keeps clear of subnormals
  const Pack gap = 0.5 * (a(Q, Q) - a(P, P));
  const Pack t = sign(gap) * off / (abs(gap) + sqrt(gap * gap + off * off) + 1e-300);
  const Pack c = 1 / sqrt(1 + t * t);
  const Pack s = t * c;
  const auto turn = [&](Pack& x, Pack& y) __attribute__((always_inline)) {
    const Pack turned = c * x - s * y;
    y = s * x + c * y;
    x = turned;
  };
  a(P, P) -= t * off;
  a(Q, Q) += t * off;
  a(P, Q) = Pack{};
  turn(a(R, P), a(R, Q));
  VOXMECH_UNROLL
  for (int i = 0; i < 3; ++i) turn(vectors(i, P), vectors(i, Q));
}

} // namespace detail

inline Eigensystem eigensystem(Symmetric a) {
  Tensor vectors = plus_identity(Tensor{});
  const Pack small = 1e-32 * contract(a, a);
  for (int sweep = 0; sweep < 12; ++sweep) {
    if (!any(max(a(0, 1) * a(0, 1), a(0, 2) * a(0, 2)) > small) && !any(a(1, 2) * a(1, 2) > small))
      break;
    detail::jacobi_rotation<0, 1>(a, vectors, small);
    detail::jacobi_rotation<0, 2>(a, vectors, small);
    detail::jacobi_rotation<1, 2>(a, vectors, small);
  }
  return {{a(0, 0), a(1, 1), a(2, 2)}, vectors};
}

} // namespace voxmech
