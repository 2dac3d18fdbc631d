// The materials on the grid: from a displacement to the nodal forces that hold it.
#pragma once

#include "grid/grid.hpp"
#include "laws/point_law.hpp"
#include "mechanics/element_source.hpp"

namespace voxmech {

/// The materials that follow one law. They are numbered on from those of the groups before.
struct MaterialGroup {
  std::string law; ///< a name in the catalogue, unless `external` is set
  std::shared_ptr<PointLaw> external;
  Index materials = 1;
  std::vector<double> parameters; ///< a row for each material; for `external`, any rotations
  /// A row for each material (see hourglass_table.hpp), in all groups or in none. With these, the
  /// law is called at the centre alone: always in HEX1S, and in HEX8 if every law is linear.
  std::vector<double> hourglass = {};
  std::vector<double> constants = {}; ///< the lists that the materials share
};

class Body : public ElementSource {
public:
  /// Totals over the whole grid.
  struct Sums {
    std::array<double, 9> stress{}; ///< over the voxels
    double product = 0;             ///< stress : stress, or for a tangent stress : gradient
    bool inverted = false;          ///< a point has det F <= 0
    bool failed = false;            ///< a law could not be integrated
  };

  /// Sets the nodes of `force` to div P, in one pass from gradient to law to force. The halo is
  /// not yet folded, so each rank has the share of its own voxels. Collective.
  virtual Sums divergence(const Field& u, Field& force, double time, double dt,
                          bool with_tangent) = 0;
  /// Likewise, the stiffness of the last `divergence` made `with_tangent`, times `change`.
  virtual Sums stiffness(const Field& change, Field& force) = 0;
  /// Likewise in single precision and several times as fast, if `has_single_stiffness`.
  virtual Sums stiffness(const SingleField& change, SingleField& force) = 0;
  [[nodiscard]] virtual bool has_single_stiffness() const = 0;

  /// At the start and the end of the steps that follow, as changes from the start of the run.
  virtual void set_temperatures(double old, double now) = 0;
  /// Likewise for each of this rank's voxels, in addition.
  virtual void set_temperature_fields(std::span<const double> old, std::span<const double> now) = 0;
  /// The `Step::slack`.
  virtual void set_slack(double slack) = 0;
  /// A copy of the committed state, and the way back to it.
  [[nodiscard]] virtual std::vector<double> saved_state() const = 0;
  virtual void return_to(std::span<const double> saved) = 0;

  /// Accepts the state of the last `divergence`. Called again at once, it takes that back.
  virtual void commit() = 0;
  /// Forgets it, so that it is not used as a first guess.
  virtual void discard() = 0;
  /// Nine components for each material of a group; none for no eigenstrain. Nine more after each
  /// are its expansion under the temperature fields.
  virtual void set_eigenstrain(int group, std::vector<double> strains) = 0;
  /// A factor on the stiffness of each of this rank's voxels. It must be 1 where a law has a state.
  virtual void set_stiffness_factors(std::span<const double> factors) = 0;
  /// The bulk modulus that each voxel regains where it is compressed. In small strain.
  virtual void set_closure_moduli(std::span<const double> moduli) = 0;

  // These read the committed state, for the voxel planes `z` counted from this rank's first.
  // Arrays are indexed [z][y][x][point][component], and void voxels are left as they are.

  virtual void sample(const Field& u, Range z, double* gradients, double* stresses) = 0;
  /// Copies the `slots` of a group's state to the array, or from it. It has `width` components.
  virtual void copy_state(int group, Range slots, Range z, double* array, Index width,
                          bool restore) = 0;
  /// Likewise the state of the hourglass modes, of `hourglass_state_size` components.
  virtual void copy_hourglass_state(Range z, double* array, bool restore) = 0;
  /// For each material, its sums of gradient and stress over this rank's voxels: 18 numbers.
  virtual std::vector<double> material_sums(const Field& u) = 0;
  /// Likewise of the nine components on which a change of its eigenstrain does work.
  virtual std::vector<double> eigenstrain_conjugates(const Field& u) = 0;
  /// The work of such a change of each voxel's temperature, summed over this rank.
  virtual double thermal_work(const Field& u, std::span<const double> change) = 0;
  /// For each voxel, its law's energy times the tensile share of its stress: [z][y][x].
  virtual void sample_tension(const Field& u, double* array) = 0;
  /// The elastic strain and the stored energy of each voxel's mean state: [z][y][x][7].
  virtual void sample_energy(const Field& u, Range z, double* array) = 0;
  /// Summed over this rank's voxels: the stored energy; and, just after `commit`, what that step
  /// of length `dt` has dissipated.
  virtual std::array<double, 2> energies(const Field& u, double dt) = 0;
  /// As `divergence`, for the committed stresses.
  virtual Sums committed_divergence(const Field& u, Field& force) = 0;
};

/// `materials` numbers this rank's voxels, x fastest; -1 is void, and costs no work.
std::unique_ptr<Body> make_body(std::shared_ptr<const Grid> grid, Scheme scheme,
                                Kinematics kinematics, std::span<const std::int32_t> materials,
                                const std::vector<MaterialGroup>& groups);

/// The vector instructions that the kernels were compiled for.
std::string instruction_set();

} // namespace voxmech
