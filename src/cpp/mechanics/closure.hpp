// A crack that closes carries pressure again.
//
// Damage scales a voxel's whole stiffness. Where its volume shrinks, this gives back the bulk
// modulus that was lost.
#pragma once

#include "laws/law.hpp"

namespace voxmech {

class Closure {
public:
  explicit Closure(const Law& law) : law_(law), closed_(std::ssize(law.cells()) * law.points()) {}

  /// Adds to the stresses of the batch's strains. Without a step, likewise for their changes.
  void add(const Batch& batch, const Step* step) const {
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      const Cell& cell = law_.cells()[i];
      for (int q = 0; q < law_.points(); ++q) {
        const Index at = law_.slot(batch, cell, q);
        const Pack swelling = mask_of(cell.bits) ? trace(batch.gradients[at]) : Pack{};
        Pack& noted = closed_[i * law_.points() + q];
        const Pack modulus = step == nullptr ? noted : swelling < 0 ? lost[i] : Pack{};
        if (step != nullptr && step->with_tangent) noted = modulus;
        batch.stresses[at] = plus_identity(batch.stresses[at], modulus * swelling);
      }
    }
  }

  /// What it adds to each normal stress of a cell.
  [[nodiscard]] Pack stress(Index cell, const Symmetric& strain) const {
    return lost[cell] * min(trace(strain), Pack{});
  }

  Buffer<Pack> lost; ///< the bulk modulus, for each cell

private:
  const Law& law_;
  Buffer<Pack> closed_; ///< what counts of it in the tangent, at each point
};

} // namespace voxmech
