// 3x3 tensors of packs.
#pragma once

#include "simd/math.hpp"

namespace voxmech {

/// Nine components, row by row.
struct Tensor {
  Pack v[9];
  VOXMECH_INLINE Pack& operator()(int i, int j) { return v[3 * i + j]; }
  VOXMECH_INLINE const Pack& operator()(int i, int j) const { return v[3 * i + j]; }
};

/// Six tensor components in the order xx, yy, zz, yz, xz, xy.
struct Symmetric {
  Pack v[6];
  static constexpr int index(int i, int j) { return i == j ? i : 6 - i - j; }
  VOXMECH_INLINE Pack& operator()(int i, int j) { return v[index(i, j)]; }
  VOXMECH_INLINE const Pack& operator()(int i, int j) const { return v[index(i, j)]; }
};

template <class T>
concept AnyTensor = std::is_same_v<T, Tensor> || std::is_same_v<T, Symmetric>;

/// The tensor whose component (i, j) is `f(i, j)`.
template <AnyTensor T = Tensor, class F> VOXMECH_INLINE T tensor_of(F f) {
  if constexpr (std::is_same_v<T, Symmetric>) {
    return {f(0, 0), f(1, 1), f(2, 2), f(1, 2), f(0, 2), f(0, 1)};
  } else {
    return {f(0, 0), f(0, 1), f(0, 2), f(1, 0), f(1, 1), f(1, 2), f(2, 0), f(2, 1), f(2, 2)};
  }
}

#define VOXMECH_EACH(expression)                                                                   \
  [&](int i, int j) __attribute__((always_inline)) { return expression; }

template <AnyTensor T> VOXMECH_INLINE T operator+(const T& a, const T& b) {
  return tensor_of<T>(VOXMECH_EACH(a(i, j) + b(i, j)));
}
template <AnyTensor T> VOXMECH_INLINE T operator-(const T& a, const T& b) {
  return tensor_of<T>(VOXMECH_EACH(a(i, j) - b(i, j)));
}
template <AnyTensor T> VOXMECH_INLINE T operator*(Pack s, const T& a) {
  return tensor_of<T>(VOXMECH_EACH(s * a(i, j)));
}
template <AnyTensor T> VOXMECH_INLINE T operator*(double s, const T& a) { return splat(s) * a; }

/// The matrix product; ask for `Symmetric` where the result is known to be.
template <AnyTensor T = Tensor, AnyTensor A, AnyTensor B>
VOXMECH_INLINE T product(const A& a, const B& b) {
  return tensor_of<T>(VOXMECH_EACH(a(i, 0) * b(0, j) + a(i, 1) * b(1, j) + a(i, 2) * b(2, j)));
}
template <AnyTensor A, AnyTensor B> VOXMECH_INLINE Tensor operator*(const A& a, const B& b) {
  return product(a, b);
}

template <AnyTensor T> VOXMECH_INLINE T select(Mask m, const T& a, const T& b) {
  return tensor_of<T>(VOXMECH_EACH(m ? a(i, j) : b(i, j)));
}

VOXMECH_INLINE Tensor transpose(const Tensor& a) { return tensor_of(VOXMECH_EACH(a(j, i))); }
VOXMECH_INLINE Tensor full(const Symmetric& a) { return tensor_of(VOXMECH_EACH(a(i, j))); }
VOXMECH_INLINE Symmetric sym(const Tensor& a) {
  return tensor_of<Symmetric>(VOXMECH_EACH(i == j ? a(i, i) : 0.5 * (a(i, j) + a(j, i))));
}

template <AnyTensor T> VOXMECH_INLINE Pack trace(const T& a) { return a(0, 0) + a(1, 1) + a(2, 2); }

/// a + s 1
template <AnyTensor T> VOXMECH_INLINE T plus_identity(const T& a, Pack s = splat(1)) {
  return tensor_of<T>(VOXMECH_EACH(i == j ? a(i, j) + s : a(i, j)));
}

template <AnyTensor T> VOXMECH_INLINE T deviator(const T& a) {
  return plus_identity(a, trace(a) * (-1.0 / 3));
}

/// The double contraction a : b.
template <AnyTensor T> VOXMECH_INLINE Pack contract(const T& a, const T& b) {
  const auto part = [&](int k) __attribute__((always_inline)) {
    return a.v[k] * b.v[k] + a.v[k + 1] * b.v[k + 1] + a.v[k + 2] * b.v[k + 2];
  };
  if constexpr (std::is_same_v<T, Symmetric>) {
    return part(0) + 2 * part(3);
  } else {
    return part(0) + part(3) + part(6);
  }
}

/// det(a) times the transpose of the inverse of a.
VOXMECH_INLINE Tensor cofactor(const Tensor& a) {
  return tensor_of(VOXMECH_EACH(a((i + 1) % 3, (j + 1) % 3) * a((i + 2) % 3, (j + 2) % 3) -
                                a((i + 1) % 3, (j + 2) % 3) * a((i + 2) % 3, (j + 1) % 3)));
}

VOXMECH_INLINE Pack determinant(const Tensor& a) {
  const Tensor c = cofactor(a);
  return a(0, 0) * c(0, 0) + a(0, 1) * c(0, 1) + a(0, 2) * c(0, 2);
}

VOXMECH_INLINE Tensor inverse(const Tensor& a) {
  return (1 / determinant(a)) * transpose(cofactor(a));
}

/// det(1 + h) - 1, without cancellation at small h.
VOXMECH_INLINE Pack volume_change(const Tensor& h) {
  return trace(h) + trace(cofactor(h)) + determinant(h);
}

/// The Green-Lagrange strain of the displacement gradient h, without cancellation at small h.
VOXMECH_INLINE Symmetric green_strain(const Tensor& h) {
  return sym(h) + 0.5 * product<Symmetric>(transpose(h), h);
}

} // namespace voxmech
