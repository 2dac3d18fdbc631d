#include "transform/pencil_transform.hpp"

#include "grid/profile.hpp"
#include "transform/passes.hpp"

namespace voxmech {

template <class T>
PencilTransform<T>::PencilTransform(std::shared_ptr<const Pencils> pencils,
                                    const std::vector<std::array<Axis, 3>>& axes, Planning planning)
    : pencils_(std::move(pencils)), real_(pencils_->owned_nodes(pencils_->rank())),
      plane_(real_.plane()) {
  const Pencils& p = *pencils_;
  const Shape extent{p.shape()[0] + 1, p.shape()[1] + 1, p.shape()[2] + 1};
  for (const auto& component : axes) {
    auto& lines = lines_.emplace_back();
    for (int a = 0; a < 3; ++a) lines.emplace_back(component[a], extent[a], planning);
  }
  tiles_ = Buffer<T>(components() * std::max({extent[0], extent[1], extent[2]}) * tile_lines<T>);

  std::vector<Box> x_pencils;
  std::vector<Box> y_pencils;
  std::vector<Box> z_pencils;
  for (int rank = 0; rank < p.size(); ++rank) {
    const Range x = even_part(extent[0], p.parts(1), p.part(1, rank));
    x_pencils.push_back(p.owned_nodes(rank));
    y_pencils.push_back({x, {0, extent[1]}, x_pencils.back().z});
    z_pencils.push_back({x, even_part(extent[1], p.parts(2), p.part(2, rank)), {0, extent[2]}});
  }
  if (p.parts(1) > 1) to_y_ = make_reshape<T>({p, x_pencils, y_pencils, components()});
  if (p.parts(2) > 1 || !to_y_) to_z_ = make_reshape<T>({p, y_pencils, z_pencils, components()});
}

template <class T> Rows<T> PencilTransform<T>::tile(int i) const {
  return {tiles_.data() + i * (tiles_.size() / components())};
}

/// Visits the planes of a box that are not dismissed.
template <class T>
template <class Visit>
void PencilTransform<T>::each_plane(const Box& box, Visit visit) const {
  if (box.size() == 0) return;
  for (int c = 0; c < components(); ++c) {
    const Range active = box.z & lines_[c][2].axis().points;
    for (Index z = active.begin; z < active.end; ++z) visit(c, z);
  }
}

template <class T> void PencilTransform<T>::along_x(int c, bool forward, T* plane) const {
  along_rows<T>(lines_[c][0], forward, {plane, real_.x.size()}, real_.y.size(),
                lines_[c][1].axis().points.shifted(-real_.y.begin), tile(0));
}

template <class T>
void PencilTransform<T>::along_y(int c, bool forward, T* plane, const Box& box) const {
  along_columns<T>(lines_[c][1], forward, {plane, box.x.size()}, box.y.size(),
                   lines_[c][0].axis().modes().shifted(-box.x.begin), tile(0));
}

template <class T>
void PencilTransform<T>::along_z(bool forward, const Symbol& symbol, bool backward) const {
  const Index plane = spectrum_box().plane();
  const Index rows = spectrum_box().z.size();
  std::vector<Rows<T>> tiles;
  tiles.reserve(components());
  for (int c = 0; c < components(); ++c) tiles.push_back(tile(c));
  for (Index first = 0; first < plane; first += tile_lines<T>) {
    const Index count = std::min(tile_lines<T>, plane - first);
    const bool whole = count == tile_lines<T>;
    for (int c = 0; c < components(); ++c) {
      const Rows<T> columns{spectrum(c) + first, plane};
      if (!whole || !forward) pad_columns(columns, count, rows, tiles[c]);
      if (forward) lines_[c][2].apply(true, whole ? columns : tiles[c], tiles[c]);
      // No hardware prefetcher follows a stride of whole planes.
      const Index next = std::min(first + 2 * tile_lines<T>, plane) - 1 - first;
      for (Index k = 0; k < rows; ++k) __builtin_prefetch(columns[k] + next, 1, 2);
    }
    if (symbol) symbol(first, tiles);
    for (int c = 0; c < components(); ++c) {
      const Rows<T> columns{spectrum(c) + first, plane};
      if (backward) lines_[c][2].apply(false, tiles[c], whole ? columns : tiles[c]);
      if (!whole || !backward) unpad_columns(tiles[c], count, rows, columns);
    }
  }
}

template <class T> void PencilTransform<T>::start(const Load& load) {
  each_plane(real_, [&](int c, Index z) {
    load(c, z, plane_.data());
    along_x(c, true, plane_.data());
    if (!to_y_) along_y(c, true, plane_.data(), real_);
    (to_y_ ? to_y_ : to_z_)->put(c, z, plane_.data());
  });
  if (to_y_) {
    to_y_->exchange(true);
    const Box& box = to_y_->far();
    each_plane(box, [&](int c, Index z) {
      T* plane = to_y_->data(c) + (z - box.z.begin) * box.plane();
      along_y(c, true, plane, box);
      if (to_z_) to_z_->put(c, z, plane);
    });
  }
  if (to_z_) to_z_->exchange(true);
}

template <class T> void PencilTransform<T>::finish(const Store& store) {
  const Timer timer(Phase::transform);
  if (to_z_) to_z_->exchange(false);
  if (to_y_) {
    const Box& box = to_y_->far();
    each_plane(box, [&](int c, Index z) {
      T* plane = to_y_->data(c) + (z - box.z.begin) * box.plane();
      if (to_z_) to_z_->get(c, z, plane);
      along_y(c, false, plane, box);
    });
    to_y_->exchange(false);
  }
  if (real_.size() == 0) return;
  for (int c = 0; c < components(); ++c) {
    for (Index z = real_.z.begin; z < real_.z.end; ++z) {
      if (lines_[c][2].axis().points.contains(z)) {
        (to_y_ ? to_y_ : to_z_)->get(c, z, plane_.data());
        if (!to_y_) along_y(c, false, plane_.data(), real_);
        along_x(c, false, plane_.data());
      } else {
        std::fill_n(plane_.data(), plane_.size(), T{0});
      }
      store(c, z, plane_.data());
    }
  }
}

template <class T> void PencilTransform<T>::forward(const Load& load) {
  const Timer timer(Phase::transform);
  start(load);
  along_z(true, nullptr, false);
}

template <class T> void PencilTransform<T>::backward(const Store& store) {
  const Timer timer(Phase::transform);
  along_z(false, nullptr, true);
  finish(store);
}

template <class T> void PencilTransform<T>::convolve(const Load& load, const Symbol& symbol) {
  const Timer timer(Phase::transform);
  start(load);
  along_z(true, symbol, true);
}

template class PencilTransform<float>;
template class PencilTransform<double>;

} // namespace voxmech
