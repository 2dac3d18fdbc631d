#include "derivatives/fourier_space.hpp"

#include <complex>
#include <numbers>

#include "derivatives/indexing.hpp"
#include "green/frequencies.hpp"
#include "transform/pencil_transform.hpp"

namespace voxmech {
namespace {

/// Its slots have the frequencies of `nodal_axis`.
Axis centred_axis(std::array<Extension, 2> faces, Index voxels) {
  const Range all{0, voxels};
  const bool odd = faces[0] == Extension::dirichlet;
  if (faces[0] == Extension::periodic) return {Kind::dft, all};
  if (faces[0] != faces[1]) return {odd ? Kind::rodft11 : Kind::redft11, all};
  return {odd ? Kind::rodft10 : Kind::redft10, all, odd ? 1 : 0};
}

/// What M or H multiplies a slot by. A periodic axis needs a complex number, which acts on its
/// half-complex slots as a plain term plus a term in quadrature.
double shift_factor(std::array<Extension, 2> faces, Index voxels, Index slot, bool centred,
                    bool differenced, bool quadrature) {
  const double angle = std::numbers::pi / static_cast<double>(voxels) *
                       (static_cast<double>(slot) + (faces[0] != faces[1] ? 0.5 : 0));
  if (faces[0] == Extension::periodic) {
    const std::complex<double> factor =
        std::polar(1.0, centred ? -angle : angle) *
        (differenced ? std::complex(0.0, std::sin(angle)) : std::cos(angle));
    return quadrature ? -factor.imag() : factor.real();
  }
  if (!differenced) return std::cos(angle / 2);
  return faces[0] == Extension::dirichlet ? std::sin(angle / 2) : -std::sin(angle / 2);
}

} // namespace

auto FourierSpaceDerivatives::axes_of(const Faces& faces, bool centred) const -> Axes {
  Axes axes;
  for (int a = 0; a < 3; ++a)
    axes[a] = (centred ? centred_axis : nodal_axis)(faces[a], pencils_->shape()[a]);
  return axes;
}

auto FourierSpaceDerivatives::filter(const Array& values, const std::vector<Axes>& from,
                                     const Factor& factor, const Axes& to) const -> Array {
  const auto rows_of = [&](Array& array, Index z, Range y) {
    return Rows<double>{&array[owned_.offset(0, y.begin, z)], owned_.x.size()};
  };
  PencilTransform<double> analysis(pencils_, from);
  PencilTransform<double> synthesis(pencils_, {to});
  Array out = values;
  analysis.forward([&](int, Index z, Range y, Rows<double> rows) {
    copy_rows(rows_of(out, z, y), y.size(), owned_.x.size(), rows);
    return Lookahead{};
  });
  const Box& box = analysis.spectrum_box();
  const auto period = static_cast<double>(to[0].period() * to[1].period() * to[2].period());
  each_index(box, [&](Index x, Index y, Index z) {
    const Index at = box.offset(x, y, 0);
    double total = 0;
    for (int term = 0; term < std::ssize(from); ++term)
      total += factor(from[term], {x, y, z}) * analysis.spectrum(term, z)[at];
    synthesis.spectrum(0, z)[at] = total / period;
  });
  synthesis.backward([&](int, Index z, Range y, Rows<double> rows) {
    copy_rows(rows, y.size(), owned_.x.size(), rows_of(out, z, y));
    return Lookahead{};
  });
  return out;
}

auto FourierSpaceDerivatives::shift(const Array& values, const Faces& faces, bool centred,
                                    std::array<bool, 3> differenced) const -> Array {
  std::vector<Axes> terms{axes_of(faces, centred)};
  Faces after = faces;
  for (int a = 0; a < 3; ++a) {
    if (differenced[a]) after = flipped(after, a);
    if (faces[a][0] != Extension::periodic) continue;
    for (Axes term : std::vector(terms)) {
      term[a].quadrature = true;
      terms.push_back(term);
    }
  }
  const auto factor = [&](const Axes& term, Shape slot) {
    double product = 1;
    for (int a = 0; a < 3; ++a) {
      product *= shift_factor(faces[a], pencils_->shape()[a], slot[a], centred, differenced[a],
                              term[a].quadrature);
    }
    return product;
  };
  return filter(values, terms, factor, axes_of(after, !centred));
}

void FourierSpaceDerivatives::derive(const Scalar& field, const Faces& faces, int axis,
                                     Scalar& out) const {
  const Array& first = field.values.front();
  const Array& second = field.values.back();
  const auto mixed = [&](double sign) {
    Array half(first.size());
    for (std::size_t i = 0; i < half.size(); ++i) half[i] = (first[i] + sign * second[i]) / 2;
    return half;
  };
  const auto add = [&](int q, double sign, const Array& term) {
    for (std::size_t i = 0; i < term.size(); ++i)
      out.values[q][i] += sign * 2 / spacing_[axis] * term[i];
  };
  const Array along = shift(mixed(1), faces, field.centred, {axis == 0, axis == 1, axis == 2});
  for (int q = 0; q < std::ssize(out.values); ++q) add(q, 1, along);
  if (scheme_ == Scheme::hex1) return;
  const std::array others{axis != 0, axis != 1, axis != 2};
  if (field.centred) { // a mirror swaps the tetrahedra, which flips the sign of their difference
    add(0, 1, shift(mixed(-1), flipped(flipped(flipped(faces, 0), 1), 2), true, others));
  } else {
    const Array across = shift(first, faces, false, others);
    add(0, -1, across);
    add(1, 1, across);
  }
}

Scalar FourierSpaceDerivatives::laplacian(const Scalar& field) const {
  if (field.centred) return Derivatives::laplacian(field);
  const Faces faces = checked_faces(field);
  std::array<std::vector<Frequency>, 3> tables;
  for (int a = 0; a < 3; ++a) tables[a] = frequencies(faces[a], pencils_->shape()[a], true);
  const auto symbol = [&](const Axes&, Shape slot) {
    double total = 0;
    for (int a = 0; a < 3; ++a) {
      const auto at = [&](int step) { return tables[(a + step) % 3][slot[(a + step) % 3]]; };
      const double across = scheme_ == Scheme::hex1 ? 0 : at(0).cos2 * at(1).sin2 * at(2).sin2;
      total -= 4 / (spacing_[a] * spacing_[a]) * (at(0).sin2 * at(1).cos2 * at(2).cos2 + across);
    }
    return total;
  };
  const Axes axes = axes_of(faces, false);
  return {faces, false, {filter(field.values[0], {axes}, symbol, axes)}};
}

} // namespace voxmech
