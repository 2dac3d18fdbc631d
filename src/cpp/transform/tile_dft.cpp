#include "transform/tile_dft.hpp"

#include <numbers>

namespace voxmech {
namespace {

constexpr int block = 6; // modes at a time: twelve independent sums fill the multiply-add units

/// FFTW has kernels for the primes up to 13 and is ten times slower on lengths with a larger
/// factor. The plain matrix product then wins, up to a length that grows with the vector width.
bool matrix_is_faster(Index n) {
  Index rest = n;
  for (const Index prime : {2, 3, 5, 7, 11, 13}) {
    while (rest % prime == 0) rest /= prime;
  }
  return n == 1 || (rest > 1 && n <= Index{12} * vector_bytes);
}

} // namespace

template <class T>
TileDft<T>::TileDft(Index points, Planning planning)
    : n_(points), in_(points * tile_lines<T>), out_(points * tile_lines<T>) {
  if (!matrix_is_faster(n_)) {
    plan_ = FftwPlan<T>::complex(n_, in_.data(), out_.data(), planning);
    return;
  }
  const Index half = n_ / 2;
  matrix_ = Buffer<T>(2 * round_up(half + 1, block) * half);
  T* entry = matrix_.data();
  for (Index first = 0; first <= half; first += block) {
    for (Index j = 1; j <= half; ++j) {
      const double once = 2 * j == n_ ? 0.5 : 1; // the middle point is folded onto itself
      for (Index k = first; k < first + block; ++k) {
        const double angle =
            2 * std::numbers::pi * static_cast<double>(j * k % n_) / static_cast<double>(n_);
        *entry++ = static_cast<T>(once * std::cos(angle));
        *entry++ = static_cast<T>(std::sin(angle));
      }
    }
  }
}

template <class T> void TileDft<T>::execute() const {
  if (plan_) {
    plan_.execute();
  } else {
    for (Index lane = 0; lane < tile_lines<T>; lane += width<T>) by_matrix(lane);
  }
}

template <class T> void TileDft<T>::by_matrix(Index lane) const {
  const Rows<T> x{in_.data() + lane};
  const Rows<T> y{out_.data() + lane};
  const Index n = n_;
  const Index half = n / 2;
  for (Index j = 1; j <= half; ++j) {
    const auto a = load(x[j]);
    const auto b = load(x[n - j]);
    store(x[n - j], a - b);
    store(x[j], a + b);
  }
  const T* entry = matrix_.data();
  for (Index first = 0; first <= half; first += block) {
    Vector<T> cosines[block];
    Vector<T> sines[block] = {};
    for (auto& c : cosines) c = load(x[0]);
    for (Index j = 1; j <= half; ++j) {
      const auto even = load(x[j]);
      const auto odd = load(x[n - j]);
#pragma GCC unroll 6
      for (int k = 0; k < block; ++k, entry += 2) {
        cosines[k] += entry[0] * even;
        sines[k] += entry[1] * odd;
      }
    }
#pragma GCC unroll 6
    for (int k = 0; k < block; ++k) {
      if (first + k > half) break;
      if (first + k > 0) store(y[n - first - k], cosines[k] + times_i<T>(sines[k]));
      store(y[first + k], cosines[k] - times_i<T>(sines[k]));
    }
  }
}

template class TileDft<float>;
template class TileDft<double>;

} // namespace voxmech
