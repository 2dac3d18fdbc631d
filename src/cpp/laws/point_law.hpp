// The interface of a law that is not built in: plain arrays of points in, plain arrays out.
#pragma once

#include "grid/box.hpp"
#include "laws/catalogue.hpp"

namespace voxmech {

/// Each array has one entry per point. Tensors are nine numbers, row by row. `gradient` is that of
/// the displacement, and `stress` is the first Piola-Kirchhoff stress in finite strain.
struct Points {
  Index count;
  double time, dt; ///< the step ends at `time`
  const double *old_gradient, *old_stress, *old_state;
  const double* gradient;
  double* stress;
  double* state; ///< arrives as a copy of `old_state`
  /// d stress_ij / d gradient_kl as [ij][kl]; null when it is not wanted. It arrives as NaN, and if
  /// any of it stays so, the core takes finite differences of `update` instead.
  double* tangent;
  /// Three numbers, which arrive as at the start of the step: the stored energy, and the totals
  /// that plasticity and that creep have dissipated.
  double* energies;
  const double *old_temperature, *temperature; ///< as changes from the start of the run
  const double* rotations = nullptr;           ///< passive, to each point's own axes; null for none
};

class PointLaw {
public:
  /// Kept for each point: its last gradient, stress and energies after its state; and its tangent.
  static constexpr int history_size = 21, tangent_size = 81;

  virtual ~PointLaw() = default;

  [[nodiscard]] virtual std::vector<double> initial_state() const = 0;
  /// How many voxels make a call worth its overhead.
  [[nodiscard]] virtual Index batch_voxels() const { return 0; }
  /// Returns false to ask for a smaller step. It must not throw: the other ranks would hang.
  virtual bool update(const Points& points) = 0;
  /// Throws what has made the last `update` fail, if that is an error which no smaller step cures.
  virtual void raise_pending() {}
  /// The law's own words on why the last `update` failed, if it has any.
  [[nodiscard]] virtual std::string complaint() const { return {}; }

  bool knows_energy = false; ///< it sets `energies`, as a trial step has shown
};

} // namespace voxmech
