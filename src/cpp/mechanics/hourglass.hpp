// The forces on a voxel's hourglass modes, which a law called only at the centre does not see.
//
// They are elastic, with a stiffness that each material brings. In finite strain the amplitudes are
// pulled back by the centre's F, so the forces turn with the voxel.
//
// Where the material can yield, so do they. Their size is the bending stress that they stand for at
// the voxel's surface, and it is limited to 1.5 times what the centre's von Mises stress leaves of
// the flow stress. That is the plastic moment of a voxel in pure bending, and it falls to a small
// floor once the centre flows. Below that floor they relax with the flow, or a straight column
// would keep its elastic bending stiffness past yield. What they give up hardens them. Both rules
// take the centre as it is at the end of the step, so the forces never overshoot.
#pragma once

#include "laws/law.hpp"
#include "mechanics/hourglass_table.hpp"
#include "mechanics/stencil.hpp"

namespace voxmech {

inline constexpr int hourglass_loss = 14;

/// Of one law's cells. Amplitudes and forces lie as the batch's gradients do.
class Hourglass {
public:
  Hourglass(const Law& law, Table table, Kinematics kinematics);

  /// Sets the limits from the gradients that the law has just seen and the stresses that it gave.
  void note_centres(const Batch& batch, const Step& step);
  /// Turns the amplitudes into forces, adds their share to the stresses, and returns their stress
  /// squared.
  Pack resist(const Batch& batch, const Step& step, Modes* modes);
  /// Likewise for a change, by the last evaluation that was made `with_tangent`. Returns its work.
  Pack tangent(const Batch& batch, Modes* modes) const;
  /// What the small-strain tangent lacks, as `hourglass_loss` packs: forces f, a share s and a
  /// factor c. It is (1 - s) times the stiffness, less c f f'.
  void tangent_loss(Index cell, Pack* out) const;
  /// Adds a cell's energies, as `Law::energy` gives them.
  void add_energy(Index cell, const Tensor& gradient, const Modes& modes, Energy& energy) const;
  void commit() { std::swap(committed_, trial_); }

  [[nodiscard]] int state_size() const { return yields_ ? hourglass_state_size : 0; }
  [[nodiscard]] Pack* committed(Index cell) const {
    return reinterpret_cast<Pack*>(&committed_[cell]);
  }

private:
  struct State {
    Modes plastic;
    Pack flow_stress; ///< of the centre, as far as its history tells
    Pack furthest;    ///< the largest equivalent strain of the centre, and at first that of yield
    Pack hardening;   ///< what the limit has gained by the modes' own flow
  };
  static_assert(sizeof(State) == hourglass_state_size * sizeof(Pack));

  template <class Visit> void each_cell(const Batch& batch, Visit visit) const;
  template <bool finite, bool yields>
  Pack resist_as(const Batch& batch, const Step& step, Modes* modes);
  template <bool finite, bool yields> Pack tangent_as(const Batch& batch, Modes* modes) const;

  const Law& law_;
  Table table_;
  Index couplings_;
  bool finite_, yields_ = false;
  Index memo_size_ = 0;
  Buffer<State> committed_, trial_;
  Buffer<FloatPack> memos_;
  struct Centre {
    Pack limit; ///< of the forces' size, beyond their hardening
    Pack flow;  ///< the equivalent strain that it has gained in flow during the step
  };
  std::vector<Centre> limits_; ///< for the cells of the batch
};

} // namespace voxmech
