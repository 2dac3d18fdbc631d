#include "transform/line_transform.hpp"

#include <numbers>

#include "transform/folds.hpp"

namespace voxmech {
namespace {

fftw_r2r_kind fftw_kind(Kind kind, bool forward) {
  constexpr std::array kinds{FFTW_R2HC,    FFTW_REDFT00, FFTW_REDFT01, FFTW_REDFT10, FFTW_REDFT11,
                             FFTW_RODFT00, FFTW_RODFT01, FFTW_RODFT10, FFTW_RODFT11};
  if (forward) return kinds[static_cast<int>(kind)];
  return kind == Kind::dft ? FFTW_HC2R : kinds[static_cast<int>(inverse(kind))];
}

template <class T> Rows<T> reversed(Rows<T> rows, Index count) {
  return {rows[count - 1], -rows.stride};
}

} // namespace

template <class T>
LineTransform<T>::LineTransform(Axis axis, Index extent, bool by_fftw)
    : axis_(axis), extent_(extent), tile_(extent * tile_lines<T>) {
  const Index points = axis.points.size();
  if (axis.points.begin < 0 || axis.points.end > extent || axis.first_mode < 0 ||
      axis.modes().end > extent || (axis.kind == Kind::redft00 && points == 1)) {
    throw std::invalid_argument("the transform does not fit its axis");
  }
  if (points == 0) return;
  if (by_fftw || axis.kind == Kind::redft11 || axis.kind == Kind::rodft11) {
    forward_ = FftwPlan<T>::real(points, tile_.data(), fftw_kind(axis.kind, true));
    backward_ = FftwPlan<T>::real(points, tile_.data(), fftw_kind(axis.kind, false));
    return;
  }
  const Index n = axis.kind == Kind::dft ? points : axis.period() / 2;
  const bool type1 = axis.kind == Kind::redft00 || axis.kind == Kind::rodft00;
  dft_.emplace(n);
  cos_ = Buffer<T>(n / 2 + 1);
  sin_ = Buffer<T>(n / 2 + 1);
  for (Index k = 0; 2 * k <= n; ++k) {
    const double angle =
        std::numbers::pi * static_cast<double>(k) / static_cast<double>(type1 ? n : 2 * n);
    cos_[k] = static_cast<T>(std::cos(angle));
    sin_[k] = static_cast<T>(std::sin(angle));
  }
}

template <class T>
void LineTransform<T>::apply(bool forward, Rows<T> in, Rows<T> out, Lookahead ahead) const {
  const Range from = forward ? axis_.points : axis_.modes();
  const Range to = forward ? axis_.modes() : axis_.points;
  const Rows<T> source{in[from.begin], in.stride};
  const Rows<T> target{out[to.begin], out.stride};
  if (dft_) {
    fast(forward, source, target, ahead);
  } else if (forward_) {
    reference(forward, source, target);
  }
  for (Index j = 0; j < to.begin; ++j) std::fill_n(out[j], tile_lines<T>, T{0});
  for (Index j = to.end; j < extent_; ++j) std::fill_n(out[j], tile_lines<T>, T{0});
}

template <class T>
[[gnu::flatten]] void LineTransform<T>::fast(bool forward, Rows<T> in, Rows<T> out,
                                             Lookahead ahead) const {
  const TileDft<T>& dft = *dft_; // NOLINT(bugprone-unchecked-optional-access): apply has checked
  const Index n = dft.size();
  const Kind kind = forward ? axis_.kind : inverse(axis_.kind);
  const bool quadrature = axis_.quadrature;
  const T odd_sign = kind == Kind::rodft01 || kind == Kind::rodft10 ? -1 : 1;
  if (kind == Kind::rodft01) in = reversed(in, n);
  if (kind == Kind::rodft10) out = reversed(out, n);
  const auto folds = [&](Index lane) {
    return Folds<T>{n,
                    {in.first + lane, in.stride},
                    {out.first + lane, out.stride},
                    dft.in(lane),
                    dft.out(lane),
                    cos_.data(),
                    sin_.data()};
  };
  for (Index lane = 0; lane < tile_lines<T>; lane += width<T>) {
    const Folds<T> f = folds(lane);
    switch (kind) {
    case Kind::dft: forward ? f.copy_in() : f.before_inverse_dft(quadrature); break;
    case Kind::redft00: f.before_cosine1(&tile_[lane]); break;
    case Kind::rodft00: f.before_sine1(); break;
    case Kind::redft10:
    case Kind::rodft10: f.before_type2(odd_sign); break;
    default: f.before_type3();
    }
  }
  dft.execute(ahead);
  for (Index lane = 0; lane < tile_lines<T>; lane += width<T>) {
    const Folds<T> f = folds(lane);
    switch (kind) {
    case Kind::dft: forward ? f.after_dft(quadrature) : f.copy_out(); break;
    case Kind::redft00: f.after_cosine1(&tile_[lane]); break;
    case Kind::rodft00: f.after_sine1(); break;
    case Kind::redft10:
    case Kind::rodft10: f.after_type2(); break;
    default: f.after_type3(odd_sign);
    }
  }
}

template <class T> void LineTransform<T>::reference(bool forward, Rows<T> in, Rows<T> out) const {
  const Index n = axis_.points.size();
  const Rows<T> tile{tile_.data()};
  const bool swap = axis_.kind == Kind::dft && axis_.quadrature;
  const auto slot = [&](bool of_mode, Index j) { return of_mode && swap ? (n - j) % n : j; };
  for (Index j = 0; j < n; ++j) std::copy_n(in[slot(!forward, j)], tile_lines<T>, tile[j]);
  (forward ? forward_ : backward_).execute();
  for (Index j = 0; j < n; ++j) std::copy_n(tile[j], tile_lines<T>, out[slot(forward, j)]);
}

template class LineTransform<float>;
template class LineTransform<double>;

} // namespace voxmech
