#include "derivatives/derivatives.hpp"

#include <stdexcept>

namespace voxmech {

Faces flipped(Faces faces, int axis) {
  for (Extension& face : faces[axis]) {
    if (face == Extension::periodic) continue;
    face = face == Extension::dirichlet ? Extension::neumann : Extension::dirichlet;
  }
  return faces;
}

void Scalar::add(double weight, const Scalar& term) {
  if (centred != term.centred || (!centred && faces != term.faces)) {
    throw std::invalid_argument("the terms of a sum must lie at the same points");
  }
  if (faces != term.faces) faces.reset();
  for (std::size_t q = 0; q < values.size(); ++q) {
    for (std::size_t i = 0; i < values[q].size(); ++i) values[q][i] += weight * term.values[q][i];
  }
}

Faces Derivatives::checked_faces(const Scalar& field) const {
  const auto fits = [&](const auto& array) { return std::ssize(array) == owned_.size(); };
  if (std::ssize(field.values) != arrays(field.centred) ||
      !std::all_of(field.values.begin(), field.values.end(), fits)) {
    throw std::invalid_argument("the field does not fit the grid and the scheme");
  }
  if (!field.faces) throw std::invalid_argument("a field without extensions has no derivative");
  return *field.faces;
}

Scalar Derivatives::partial(const Scalar& field, int axis) const {
  const Faces faces = checked_faces(field);
  Scalar out{flipped(faces, axis), !field.centred, {}};
  out.values.assign(arrays(out.centred), std::vector<double>(owned_.size()));
  derive(field, faces, axis, out);
  return out;
}

Triple Derivatives::gradient(const Scalar& field) const {
  return {partial(field, 0), partial(field, 1), partial(field, 2)};
}

Scalar Derivatives::divergence(const Triple& field) const {
  Scalar total = partial(field[0], 0);
  for (const int axis : {1, 2}) total.add(1, partial(field[axis], axis));
  return total;
}

Triple Derivatives::curl(const Triple& field) const {
  Triple out;
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3;
    const int k = (i + 2) % 3;
    out[i] = partial(field[k], j);
    out[i].add(-1, partial(field[j], k));
  }
  return out;
}

Scalar Derivatives::laplacian(const Scalar& field) const { return divergence(gradient(field)); }

} // namespace voxmech
