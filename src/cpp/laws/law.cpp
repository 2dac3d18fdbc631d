#include "laws/law.hpp"

namespace voxmech {

void Law::add_cell(Index pack, std::array<std::int32_t, lanes> rows, unsigned solid, bool first) {
  const std::int32_t some = *std::max_element(rows.begin(), rows.end());
  Cell cell{static_cast<std::uint32_t>(pack), some, 0, 0, first};
  bool uniform = true;
  for (int lane = 0; lane < lanes; ++lane) {
    if (rows[lane] >= 0) cell.bits |= 1U << lane;
    if (rows[lane] < 0) rows[lane] = some; // idle lanes compute too, so they need sound parameters
    uniform = uniform && rows[lane] == some;
  }
  cell.others = solid & ~cell.bits;
  if (!uniform) {
    cell.row = -1 - static_cast<std::int32_t>(mixed_rows_.size());
    mixed_rows_.push_back(rows);
  }
  cells_.push_back(cell);
}

void Law::start(Table parameters, int points) {
  parameters_ = std::move(parameters);
  points_ = points;
  cells_.shrink_to_fit();
  const Index count = std::ssize(cells_) * points;
  committed_ = Buffer<Pack>(count * state_size_);
  trial_ = Buffer<Pack>(count * state_size_);
  memos_ = Buffer<FloatPack>(count * memo_size_);
  for (Index i = 0; i < count && state_size_ > 0; ++i) {
    initialise(cells_[i / points], committed_.data() + i * state_size_);
  }
}

void Law::scale(const Batch& batch) const {
  for (Index i = batch.cells.begin; i < batch.cells.end && factors_.size() > 0; ++i) {
    __builtin_prefetch(factors_.data() + i + 32);
    Tensor* stresses = batch.stresses + slot(batch, cells_[i], 0);
    for (int q = 0; q < points_; ++q) stresses[q] = factors_[i] * stresses[q];
  }
}

void Law::lame_constants(Index cell, Pack* out) const {
  for (int k = 0; k < 2; ++k) {
    const auto of = [&](int lane) {
      return parameters_.values[row(cells_[cell], lane) * parameters_.columns + k];
    };
    Pack values = splat(of(0));
    for (int lane = 1; lane < lanes && cells_[cell].row < 0; ++lane) values[lane] = of(lane);
    out[k] = factors_.size() > 0 ? factors_[cell] * values : values;
  }
}

void Law::mean_states(Index cell, Range points, Range slots, Pack* now, Pack* old) const {
  const double share = 1.0 / static_cast<double>(points.size());
  for (Index k = 0; k < slots.size(); ++k) {
    now[k] = old[k] = Pack{};
    for (auto q = static_cast<int>(points.begin); q < points.end; ++q) {
      now[k] += share * committed(cell, q)[slots.begin + k];
      old[k] += share * trial(cell, q)[slots.begin + k];
    }
  }
}

void Law::gather(const Table& table, const Cell& cell, Pack* out) const {
  if (cell.row >= 0) {
    const double* row = table.values.data() + cell.row * table.columns;
    for (Index k = 0; k < table.columns; ++k) out[k] = splat(row[k]);
    return;
  }
  // A pack seldom has more than two or three materials, so each is laid over all its lanes at once.
  const auto& rows = mixed_rows_[-1 - cell.row];
  // With a row for each voxel the table outgrows the caches, and is read in no order.
  if (std::ssize(table.values) > 100'000 && -cell.row < std::ssize(mixed_rows_)) {
    for (const Index next : mixed_rows_[-cell.row]) {
      for (Index k = 0; k < table.columns; k += 8)
        __builtin_prefetch(&table.values[next * table.columns + k]);
    }
  }
  unsigned done = 0;
  for (int lane = 0; lane < lanes; ++lane) {
    if ((done >> lane & 1) != 0) continue;
    unsigned same = 0;
    for (int other = lane; other < lanes; ++other)
      same |= (rows[other] == rows[lane] ? 1U : 0U) << other;
    const Mask mask = mask_of(lane == 0 ? ~0U : same);
    const double* row = table.values.data() + rows[lane] * table.columns;
    for (Index k = 0; k < table.columns; ++k) out[k] = mask ? splat(row[k]) : out[k];
    done |= same;
  }
}

} // namespace voxmech
