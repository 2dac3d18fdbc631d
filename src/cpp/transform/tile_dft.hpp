// The complex DFT of a tile in cache, on which every fast line transform is built.
#pragma once

#include <vector>

#include "grid/buffer.hpp"
#include "transform/fftw_plan.hpp"

namespace voxmech {

/// Each pair of lines is one complex line. The lines lie across the vector lanes, so the stages of
/// Cooley and Tukey's method run in place and at full width, for any length. Lengths with a very
/// large prime factor go to FFTW.
template <class T> class TileDft {
public:
  /// The rows of the input, which lie in the order that the first stage takes them in.
  struct Input {
    T* first;
    const std::int32_t* offsets;
    T* operator[](Index j) const { return first + offsets[j]; }
  };

  explicit TileDft(Index points);

  [[nodiscard]] Index size() const { return n_; }
  [[nodiscard]] Input in(Index lane) const { return {tile_.data() + lane, offsets_.data()}; }
  [[nodiscard]] Rows<T> out(Index lane) const { return {tile_.data() + lane}; }
  /// The output replaces the input.
  void execute(Lookahead ahead) const;

private:
  /// Joins `radix` DFTs of `span` points each.
  struct Stage {
    int radix;
    Index span;
    std::vector<T> twiddles; ///< [point][part from the second on][real, imaginary]
  };

  template <int radix, bool twiddled> void run(const Stage& stage, Lookahead& ahead) const;
  void by_matrix(Rows<T> rows) const;

  Index n_;
  Index rough_;           ///< the product of the factors above 7, which a matrix takes first
  Index butterflies_ = 0; ///< of all stages, over which a lookahead is spread
  Buffer<T> tile_, folded_, matrix_;
  std::vector<std::int32_t> offsets_;
  std::vector<Stage> stages_;
  FftwPlan<T> plan_;
};

} // namespace voxmech
