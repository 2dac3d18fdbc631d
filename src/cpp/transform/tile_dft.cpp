#include "transform/tile_dft.hpp"

#include "transform/butterflies.hpp"

namespace voxmech {
namespace {

constexpr int block = 6; // modes at a time: twelve independent sums fill the multiply-add units
/// FFTW is ten times slower on a large prime than on its small ones. The plain matrix product wins
/// up to a length that grows with the vector width.
constexpr Index largest_matrix = Index{12} * vector_bytes;

double angle(Index numerator, Index denominator) {
  return 2 * std::numbers::pi * static_cast<double>(numerator % denominator) /
         static_cast<double>(denominator);
}

/// The cosines and sines of an odd number of points, in the order that `by_matrix` reads them.
template <class T> Buffer<T> dft_matrix(Index n) {
  const Index half = n / 2;
  Buffer<T> matrix(2 * round_up(half + 1, block) * half);
  T* entry = matrix.data();
  for (Index first = 0; first <= half; first += block) {
    for (Index j = 1; j <= half; ++j) {
      for (Index k = first; k < first + block; ++k) {
        *entry++ = static_cast<T>(std::cos(angle(j * k, n)));
        *entry++ = static_cast<T>(std::sin(angle(j * k, n)));
      }
    }
  }
  return matrix;
}

} // namespace

template <class T>
TileDft<T>::TileDft(Index points) : n_(points), rough_(points), tile_(points * tile_lines<T>) {
  for (const int radix : {8, 7, 5, 4, 3, 2}) {
    // 4 x 4 takes fewer operations than 8 x 2.
    for (; rough_ % radix == 0 && (radix != 8 || rough_ % 32 != 16); rough_ /= radix)
      stages_.push_back({radix, 0, {}});
  }
  if (rough_ > largest_matrix) {
    stages_.clear();
    plan_ = FftwPlan<T>::complex(n_, tile_.data());
  } else if (rough_ > 1) {
    matrix_ = dft_matrix<T>(rough_);
    folded_ = Buffer<T>(rough_ * tile_lines<T>);
  }
  Index span = rough_;
  for (Stage& stage : stages_) {
    stage.span = std::exchange(span, span * stage.radix);
    butterflies_ += n_ / stage.radix;
    for (Index k = 0; k < stage.span; ++k) {
      for (int part = 1; part < stage.radix; ++part) {
        stage.twiddles.push_back(static_cast<T>(std::cos(angle(k * part, span))));
        stage.twiddles.push_back(static_cast<T>(-std::sin(angle(k * part, span))));
      }
    }
  }
  for (Index j = 0; j < n_; ++j) {
    Index row = 0;
    Index rest = j;
    for (auto stage = stages_.rbegin(); stage != stages_.rend(); rest /= stage++->radix)
      row += rest % stage->radix * stage->span;
    offsets_.push_back(static_cast<std::int32_t>((row + rest) * tile_lines<T>));
  }
}

template <class T> void TileDft<T>::execute(Lookahead ahead) const {
  if (plan_) {
    plan_.execute();
    return;
  }
  for (Index first = 0; rough_ > 1 && first < n_; first += rough_) {
    for (Index lane = 0; lane < tile_lines<T>; lane += width<T>) by_matrix({out(lane)[first]});
  }
  ahead.pace = (ahead.lines + butterflies_ - 1) / std::max<Index>(butterflies_, 1);
  for (const Stage& stage : stages_) {
    [&]<int... radix>(std::integer_sequence<int, radix...>) {
      ((stage.radix != radix ? void()
        : stage.span == 1    ? run<radix, false>(stage, ahead)
                             : run<radix, true>(stage, ahead)),
       ...);
    }(std::integer_sequence<int, 2, 3, 4, 5, 7, 8>{});
  }
}

template <class T>
template <int radix, bool twiddled>
void TileDft<T>::run(const Stage& stage, Lookahead& lookahead) const {
  const Index apart = (twiddled ? stage.span : 1) * tile_lines<T>;
  const T* const twiddles = stage.twiddles.data();
  Lookahead ahead = lookahead; // in registers
  for (T *first = tile_.data(), *end = first + tile_.size(); first < end; first += radix * apart) {
    const T* twiddle = twiddles;
    for (T* row = first; row < first + apart; row += tile_lines<T>, twiddle += 2 * (radix - 1)) {
      ahead.fetch();
      _Pragma("GCC unroll 1") for (T* at = row; at < row + tile_lines<T>; at += width<T>) {
        Vector<T> v[radix];
        VOXMECH_UNROLL
        for (int part = 0; part < radix; ++part) {
          v[part] = load(at + part * apart);
          if (twiddled && part > 0)
            v[part] = times<T>(v[part], twiddle[2 * part - 2], twiddle[2 * part - 1]);
        }
        butterfly<T, radix>(v);
        VOXMECH_UNROLL
        for (int part = 0; part < radix; ++part) store(at + part * apart, v[part]);
      }
    }
  }
  lookahead = ahead;
}

template <class T> void TileDft<T>::by_matrix(Rows<T> rows) const {
  const Rows<T> folded{folded_.data()};
  const Index n = rough_;
  const Index half = n / 2;
  const auto start = load(rows[0]);
  for (Index j = 1; j <= half; ++j) {
    store(folded[j], load(rows[j]) + load(rows[n - j]));
    store(folded[n - j], load(rows[j]) - load(rows[n - j]));
  }
  const T* entry = matrix_.data();
  for (Index first = 0; first <= half; first += block) {
    Vector<T> cosines[block];
    Vector<T> sines[block] = {};
    for (auto& c : cosines) c = start;
    for (Index j = 1; j <= half; ++j) {
      const auto even = load(folded[j]);
      const auto odd = load(folded[n - j]);
      VOXMECH_UNROLL
      for (int k = 0; k < block; ++k, entry += 2) {
        cosines[k] += entry[0] * even;
        sines[k] += entry[1] * odd;
      }
    }
    VOXMECH_UNROLL
    for (int k = 0; k < block; ++k) {
      if (first + k > half) break;
      if (first + k > 0) store(rows[n - first - k], cosines[k] + times_i<T>(sines[k]));
      store(rows[first + k], cosines[k] - times_i<T>(sines[k]));
    }
  }
}

template class TileDft<float>;
template class TileDft<double>;

} // namespace voxmech
