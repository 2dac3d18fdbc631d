#include "multilevel/levels.hpp"

#include "multilevel/assembler.hpp"
#include "multilevel/coarsening.hpp"
#include "multilevel/elimination.hpp"

namespace voxmech {
namespace {

/// What a level may cost, in links.
struct Budget {
  double cycles; ///< over all ranks, in one solve
  Index factor;  ///< of a level that is solved exactly
};
constexpr double budget_decay = 0.7; ///< from level to level, which bounds the work of them all
constexpr double factor_share = 0.1; ///< of a rank's links on the first level
constexpr Index small_factor = 6000; ///< is always affordable

std::unique_ptr<LevelSolver> make_solver(Level level, Budget budget);

Index total_links(const Matrix& matrix) {
  Index links = matrix.starts.back();
  MPI_Allreduce(MPI_IN_PLACE, &links, 1, MPI_INT64_T, MPI_SUM, matrix.ghosts.ownership().comm);
  return links;
}

/// A level too small to share, which the first rank solves alone.
class Gathered final : public LevelSolver {
public:
  Gathered(const Level& level, Budget budget) : ownership_(level.matrix.ghosts.ownership()) {
    const Matrix& matrix = level.matrix;
    Assembler assembler(Ownership(ownership_.comm, ownership_.rank == 0 ? ownership_.total() : 0));
    for (Index i = 0; i < matrix.size(); ++i) {
      for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) {
        const Index row = matrix.ghosts.global(i);
        const Index column = matrix.ghosts.global(matrix.columns[k]);
        if (column >= row) assembler.add(row, column, expanded(matrix.links[k]));
      }
    }
    Level whole{std::move(assembler).finish(), {}};
    std::vector<std::vector<Site>> sites(ownership_.ranks());
    sites[0] = level.sites;
    for (const auto& part : deliver(ownership_.comm, sites))
      whole.sites.insert(whole.sites.end(), part.begin(), part.end());
    if (ownership_.rank == 0) {
      whole.matrix.ghosts = Ghosts(Ownership(MPI_COMM_SELF, ownership_.total()), {});
      inner_ = make_solver(std::move(whole), budget);
      overshoot = inner_->overshoot;
      values_.resize(ownership_.total());
    }
    MPI_Bcast(&overshoot, 1, MPI_DOUBLE, 0, ownership_.comm);
    for (int rank = 0; rank < ownership_.ranks(); ++rank) {
      offsets_.push_back(static_cast<int>(ownership_.starts[rank] * sizeof(Motion)));
      bytes_.push_back(static_cast<int>(ownership_.starts[rank + 1] * sizeof(Motion)) -
                       offsets_[rank]);
    }
  }

  void solve(Motions& values) override {
    const int mine = bytes_[ownership_.rank];
    MPI_Gatherv(values.data(), mine, MPI_BYTE, values_.data(), bytes_.data(), offsets_.data(),
                MPI_BYTE, 0, ownership_.comm);
    if (inner_) inner_->solve(values_);
    MPI_Scatterv(values_.data(), bytes_.data(), offsets_.data(), MPI_BYTE, values.data(), mine,
                 MPI_BYTE, 0, ownership_.comm);
  }

private:
  Ownership ownership_;
  std::unique_ptr<LevelSolver> inner_;
  std::vector<int> bytes_, offsets_;
  Motions values_;
};

/// One or two cycles of a sweep, a coarser solve and a sweep back, with Chebyshev's weights.
///
/// Rigid pieces are too stiff by a factor that would multiply from level to level in one plain
/// cycle. The polynomial stops that, and unlike an inner Krylov method it keeps the solver linear.
class Cycles final : public LevelSolver {
public:
  Cycles(Level level, Coarsening coarsening, std::unique_ptr<LevelSolver> coarser, bool twice)
      : coarsening_(std::move(coarsening)), coarser_(std::move(coarser)),
        matrix_(std::move(level.matrix)), left_(matrix_.ghosts.size()), step_(left_), rest_(left_) {
    matrix_.prepare_sweeps();
    const double top = overshoot = coarser_->overshoot;
    if (!twice) return;
    const double middle = top * (1 + bottom) / 2;
    const double offset = top * (1 - bottom) / std::sqrt(8.0);
    weights_ = {1 / (middle - offset), 1 / (middle + offset)};
    overshoot = 1 + (1 - weights_[0] * top) * (1 - weights_[1] * top);
  }

  void solve(Motions& values) override {
    std::copy_n(values.begin(), matrix_.size(), left_.begin());
    std::fill_n(values.begin(), matrix_.size(), Motion{});
    for (const double& weight : weights_) {
      cycle();
      for (Index i = 0; i < matrix_.size(); ++i) values[i].add(weight, step_[i]);
      if (&weight != &weights_.back()) matrix_.subtract(weight, step_, left_);
    }
    std::fill(left_.begin() + matrix_.size(), left_.end(), Motion{});
  }

private:
  static constexpr double bottom = 0.3; ///< of the eigenvalues to damp, over the top

  /// From the force `left_` to the motion `step_`.
  void cycle() {
    rest_ = step_ = left_;
    matrix_.sweep_forward(step_);
    matrix_.subtract(1, step_, rest_);
    coarsening_.restrict_to(rest_, coarse_);
    coarser_->solve(coarse_);
    coarsening_.add_prolonged(coarse_, step_);
    rest_ = left_;
    matrix_.subtract(1, step_, rest_);
    matrix_.sweep_backward(rest_);
    for (Index i = 0; i < matrix_.size(); ++i) step_[i].add(1, rest_[i]);
  }

  Coarsening coarsening_;
  std::unique_ptr<LevelSolver> coarser_;
  Matrix matrix_;
  std::vector<double> weights_{1};
  Motions left_, step_, rest_, coarse_;
};

std::unique_ptr<LevelSolver> make_solver(Level level, Budget budget) {
  const Index total = level.total();
  const int ranks = level.matrix.ghosts.ownership().ranks();
  const auto links = static_cast<double>(total_links(level.matrix));
  if (ranks == 1) {
    if (auto exact = eliminate(level.matrix, budget.factor)) return exact;
  } else if (links <= std::max<double>(small_factor, budget.cycles / (4 * ranks))) {
    return std::make_unique<Gathered>(level, budget);
  }
  Coarsening coarsening;
  Level coarser = coarsening.build(level);
  if (4 * coarser.total() > 3 * total) {
    if (ranks > 1) return std::make_unique<Gathered>(level, budget);
    return eliminate(level.matrix, total * total);
  }
  const bool twice = 2 * links <= budget.cycles;
  budget.cycles *= budget_decay / (twice ? 2 : 1);
  auto next = make_solver(std::move(coarser), budget);
  return std::make_unique<Cycles>(std::move(level), std::move(coarsening), std::move(next), twice);
}

} // namespace

std::unique_ptr<LevelSolver> make_solver(Level level) {
  const auto links = static_cast<double>(total_links(level.matrix));
  const auto factor =
      static_cast<Index>(factor_share * links / level.matrix.ghosts.ownership().ranks());
  return make_solver(std::move(level), {2 * links, std::max(factor, small_factor)});
}

} // namespace voxmech
