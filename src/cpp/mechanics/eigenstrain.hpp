// A stress-free strain per material, applied around any law.
//
// In small strain it is subtracted from the gradient. In finite strain F = Fm F*, with
// F* = 1 + eigenstrain: the law sees Fm, and its stress is pulled back through F*.
#pragma once

#include "laws/law.hpp"

namespace voxmech {

class Eigenstrain {
public:
  /// `strains` has a row for each row of the law's parameters, of nine columns. Nine more are the
  /// expansion per degree of the law's own temperatures.
  Eigenstrain(const Law& law, const Table& strains, Kinematics kinematics)
      : law_(law), strains_(strains), finite_(kinematics == Kinematics::finite) {}

  /// Turns the batch's gradients, or their changes, into those that the law sees.
  void remove(const Batch& batch, bool of_change) const {
    if (of_change && !finite_) return;
    each_point(batch, batch.gradients, [&](const Tensor& strain, const Tensor& gradient) {
      const Tensor rest = of_change ? gradient : gradient - strain;
      return finite_ ? rest * inverse(plus_identity(strain)) : rest;
    });
  }

  /// Undoes `remove`, and turns the law's stresses into the body's.
  void restore(const Batch& batch, bool of_change) const {
    if (of_change && !finite_) return;
    each_point(batch, batch.gradients, [&](const Tensor& strain, const Tensor& gradient) {
      const Tensor rest = finite_ ? gradient * plus_identity(strain) : gradient;
      return of_change ? rest : rest + strain;
    });
    if (!finite_) return;
    each_point(batch, batch.stresses, [](const Tensor& strain, const Tensor& stress) {
      return stress * cofactor(plus_identity(strain));
    });
  }

  /// The law's energies for the mean of some of a cell's points, per volume of the body.
  [[nodiscard]] Energy energy(Index cell, Range points, const Tensor& gradient, double dt) const {
    if (strains_.values.empty()) return law_.energy(cell, points, gradient, dt);
    const Tensor strain = of(cell);
    if (!finite_) return law_.energy(cell, points, gradient - strain, dt);
    const Tensor f = plus_identity(strain);
    Energy energy = law_.energy(cell, points, (gradient - strain) * inverse(f), dt);
    energy.stored *= determinant(f);
    energy.dissipated *= determinant(f);
    return energy;
  }

  /// The work that a change of the eigenstrain does on a point, per unit of each component.
  [[nodiscard]] Tensor conjugate(Index cell, const Tensor& gradient, const Tensor& stress,
                                 Pack stored) const {
    if (!finite_) return -1.0 * stress;
    const Tensor eshelby =
        plus_identity(-1.0 * transpose(plus_identity(gradient)) * stress, stored);
    return eshelby * transpose(inverse(plus_identity(of(cell))));
  }

  [[nodiscard]] Tensor expansion(Index cell) const { return parts(cell)[1]; }

private:
  [[nodiscard]] std::array<Tensor, 2> parts(Index cell) const {
    std::array<Tensor, 2> found{};
    if (!strains_.values.empty())
      law_.gather(strains_, law_.cells()[cell], reinterpret_cast<Pack*>(found.data()));
    return found;
  }

  [[nodiscard]] Tensor of(Index cell) const {
    const auto [strain, expansion] = parts(cell);
    return strain + law_.temperature(cell) * expansion;
  }

  template <class Map> void each_point(const Batch& batch, Tensor* tensors, Map map) const {
    if (strains_.values.empty()) return;
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      const Cell& cell = law_.cells()[i];
      const Tensor strain = of(i);
      for (int q = 0; q < law_.points(); ++q) {
        Tensor& tensor = tensors[law_.slot(batch, cell, q)];
        tensor = select(mask_of(cell.bits), map(strain, tensor), tensor);
      }
    }
  }

  const Law& law_;
  const Table& strains_;
  bool finite_;
};

} // namespace voxmech
