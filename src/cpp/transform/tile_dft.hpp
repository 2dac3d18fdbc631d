// The complex DFT of a tile in cache, on which every fast line transform is built.
#pragma once

#include "grid/buffer.hpp"
#include "simd/pack.hpp"
#include "transform/fftw_plan.hpp"

namespace voxmech {

/// Multiplies by i, where even lanes are real parts and odd lanes imaginary parts.
template <class T> VOXMECH_INLINE Vector<T> times_i(Vector<T> v) {
  Vector<T> signs;
  for (int i = 0; i < width<T>; ++i) signs[i] = i % 2 == 0 ? -1 : 1;
  return signs * shuffle<decltype([](int i) { return i ^ 1; })>(v, v);
}

template <class T> class TileDft {
public:
  TileDft(Index points, Planning planning);

  [[nodiscard]] Index size() const { return n_; }
  [[nodiscard]] Rows<T> in() const { return {in_.data()}; }
  [[nodiscard]] Rows<T> out() const { return {out_.data()}; }
  /// out = DFT(in). Destroys `in`.
  void execute() const;

private:
  void by_matrix(Index lane) const;

  Index n_;
  Buffer<T> in_, out_;
  Buffer<T> matrix_;
  FftwPlan<T> plan_;
};

} // namespace voxmech
