// An FFTW plan over the lines of a tile, in either precision.
#pragma once

#include <fftw3.h>

#include <memory>
#include <stdexcept>
#include <type_traits>

#include "transform/tile.hpp"

namespace voxmech {

template <class T> class FftwPlan {
public:
  FftwPlan() = default;

  /// The forward DFT in place, with each pair of lines taken as one complex line.
  static FftwPlan complex(Index points, T* tile) {
    const int n = static_cast<int>(points);
    constexpr int pairs = tile_lines<T> / 2;
    auto* data = reinterpret_cast<T(*)[2]>(tile);
    return FftwPlan(pick(fftwf_plan_many_dft, fftw_plan_many_dft)(1, &n, pairs, data, nullptr,
                                                                  pairs, 1, data, nullptr, pairs, 1,
                                                                  FFTW_FORWARD, FFTW_ESTIMATE));
  }

  /// A real transform in place.
  static FftwPlan real(Index points, T* tile, fftw_r2r_kind kind) {
    const int n = static_cast<int>(points);
    constexpr int lines = tile_lines<T>;
    return FftwPlan(pick(fftwf_plan_many_r2r, fftw_plan_many_r2r)(
        1, &n, lines, tile, nullptr, lines, 1, tile, nullptr, lines, 1, &kind, FFTW_ESTIMATE));
  }

  explicit operator bool() const { return plan_ != nullptr; }
  void execute() const { pick(fftwf_execute, fftw_execute)(plan_.get()); }

private:
  static constexpr bool single = std::is_same_v<T, float>;
  using Plan = std::conditional_t<single, fftwf_plan, fftw_plan>;

  template <class F, class D> static auto pick(F for_float, D for_double) {
    if constexpr (single) {
      return for_float;
    } else {
      return for_double;
    }
  }

  explicit FftwPlan(Plan plan) {
    if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
    plan_.reset(plan, pick(fftwf_destroy_plan, fftw_destroy_plan));
  }

  std::shared_ptr<std::remove_pointer_t<Plan>> plan_;
};

} // namespace voxmech
