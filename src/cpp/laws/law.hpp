// A law as the sweep sees it: a stress for each gradient, and the state of its own points.
#pragma once

#include <limits>
#include <span>

#include "grid/buffer.hpp"
#include "laws/point_law.hpp"
#include "simd/tensor.hpp"

namespace voxmech {

/// The lanes of one pack of voxels that follow one law.
struct Cell {
  std::uint32_t pack;
  std::int32_t row;    ///< of the law's parameter table; or, if the lanes differ, -1 - their list
  std::uint8_t bits;   ///< the lanes
  std::uint8_t others; ///< the lanes of other laws
  bool first;          ///< no other law has written to this pack before
};

/// A run of a law's cells, and the gradients and stresses of the packs that they lie in.
struct Batch {
  Range cells;
  Index first_pack;
  Tensor* gradients;
  Tensor* stresses;
};

struct Step {
  double time = 0;
  double dt = 0;
  double old_temperature = 0, temperature = 0; ///< as changes from the start of the run
  double slack = 0; ///< the relative error that an iteration may leave in a stress
  bool with_tangent = false;
  bool recall = false;    ///< give the stress of the committed state, and change nothing
  bool warm = false;      ///< the trial state comes from this step and may serve as a first guess
  bool law_alone = false; ///< leave out the hourglass forces
};

/// Per undeformed volume. What a law does not know is NaN.
struct Energy {
  Symmetric elastic_strain;
  Pack stored;       ///< that unloading would give back
  Pack dissipated{}; ///< during a step
};

inline Energy unknown_energy() {
  const Pack nan = splat(std::numeric_limits<double>::quiet_NaN());
  return {{nan, nan, nan, nan, nan, nan}, nan, nan};
}

/// What a tangent lacks of isotropic elasticity: some of the shear modulus, and normal x normal.
struct TangentLoss {
  Pack shear;
  Symmetric normal;
};

/// Rows of numbers, one per material, read by lane.
struct Table {
  std::vector<double> values;
  Index columns = 0;
};

class Law {
public:
  virtual ~Law() = default;

  /// Updates the trial state. Returns false if a point could not be integrated.
  virtual bool stress(const Batch& batch, const Step& step) = 0;
  /// The change of the stress, by the last evaluation that was made `with_tangent`.
  virtual void tangent(const Batch& batch) const = 0;
  [[nodiscard]] virtual Index batch_voxels() const { return 0; }
  /// Of a cell's committed state, with the mean over the `points` of gradient and state.
  /// `dissipated` holds only just after `commit`, for the step of length `dt`.
  [[nodiscard]] virtual Energy energy(Index cell, Range points, const Tensor& gradient,
                                      double dt) const = 0;

  /// Whether, in small strain, the tangent is isotropic elasticity less a `TangentLoss`.
  [[nodiscard]] virtual bool is_isotropic() const { return false; }
  [[nodiscard]] virtual TangentLoss tangent_loss(Index /*cell*/, int /*point*/) const {
    return TangentLoss{};
  }
  /// Of such a law, whose parameters start with these two. They include the cell's factor.
  void lame_constants(Index cell, Pack* out) const;

  /// `rows` holds each lane's row of the parameter table, or -1 for a lane of another law or of
  /// void. `solid` marks the lanes of all laws.
  void add_cell(Index pack, std::array<std::int32_t, lanes> rows, unsigned solid, bool first);
  /// Ends the set-up, and puts every point in its initial state.
  void start(Table parameters, int points);
  /// One for each cell, and 1 in the lanes of other laws. For laws without a state.
  void set_stiffness_factors(Buffer<Pack> factors) { factors_ = std::move(factors); }
  /// The factor on a cell's stress and energy, or null if no cell has one.
  [[nodiscard]] const Pack* factor(Index cell) const {
    return factors_.size() > 0 ? &factors_[cell] : nullptr;
  }
  /// One for each cell, at the start and the end of the step. They add to the step's own.
  void set_temperatures(Buffer<Pack> old, Buffer<Pack> now) {
    temperatures_ = {std::move(old), std::move(now)};
  }
  [[nodiscard]] Pack temperature(Index cell, bool at_end = true) const {
    const Buffer<Pack>& values = temperatures_[at_end ? 1 : 0];
    return values.size() > 0 ? values[cell] : Pack{};
  }
  /// Applies the factors to the stresses that `stress` or `tangent` has given.
  void scale(const Batch& batch) const;
  void commit() { std::swap(committed_, trial_); }

  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] int points() const { return points_; }
  [[nodiscard]] int state_size() const { return state_size_; }
  [[nodiscard]] Pack* committed(Index cell, int point) const { return at(committed_, cell, point); }

  /// Where a point's gradient and stress lie in a batch.
  [[nodiscard]] Index slot(const Batch& batch, const Cell& cell, int point) const {
    return (cell.pack - batch.first_pack) * points_ + point;
  }

  [[nodiscard]] Index row(const Cell& cell, int lane) const {
    return cell.row >= 0 ? cell.row : mixed_rows_[-1 - cell.row][lane];
  }
  VOXMECH_INLINE static bool whole(const Cell& cell) { return cell.bits == (1U << lanes) - 1; }
  /// Fills one pack per column with the cell's rows of `table`.
  void gather(const Table& table, const Cell& cell, Pack* out) const;

protected:
  Law(int state_size, int memo_size) : state_size_(state_size), memo_size_(memo_size) {}

  virtual void initialise(const Cell& cell, Pack* state) const = 0;

  [[nodiscard]] const Table& parameters() const { return parameters_; }
  [[nodiscard]] Pack* trial(Index cell, int point) const { return at(trial_, cell, point); }
  /// What the tangent needs. It only steers the iteration, so single precision serves.
  [[nodiscard]] FloatPack* memo(Index cell, int point) const {
    return memos_.data() + (cell * points_ + point) * memo_size_;
  }

  /// The mean over some points of a part of the committed state, and of the one before it.
  void mean_states(Index cell, Range points, Range slots, Pack* now, Pack* old) const;

  /// Writes a cell's lanes of a stress, and zero to the lanes that no law has written.
  VOXMECH_INLINE static void deliver(const Cell& cell, const Tensor& stress, Tensor& to) {
    to = whole(cell) ? stress : select(mask_of(cell.bits), stress, cell.first ? Tensor{} : to);
  }

private:
  [[nodiscard]] Pack* at(const Buffer<Pack>& states, Index cell, int point) const {
    return states.data() + (cell * points_ + point) * state_size_;
  }

  int state_size_, memo_size_;
  int points_ = 1;
  std::vector<Cell> cells_;
  std::vector<std::array<std::int32_t, lanes>> mixed_rows_;
  Table parameters_;
  Buffer<Pack> committed_, trial_, factors_;
  std::array<Buffer<Pack>, 2> temperatures_;
  Buffer<FloatPack> memos_;
};

/// Its state is the point law's, followed by the last gradient, stress and energies.
std::unique_ptr<Law> adapt(std::shared_ptr<PointLaw> law, Kinematics kinematics);

} // namespace voxmech
