#include "transform/pencil_transform.hpp"

#include "grid/profile.hpp"
#include "transform/passes.hpp"

namespace voxmech {

template <class T>
PencilTransform<T>::PencilTransform(std::shared_ptr<const Pencils> pencils,
                                    const std::vector<std::array<Axis, 3>>& axes)
    : pencils_(std::move(pencils)), real_(pencils_->owned_nodes(pencils_->rank())) {
  const Pencils& p = *pencils_;
  const Shape extent{p.shape()[0] + 1, p.shape()[1] + 1, p.shape()[2] + 1};
  for (const auto& component : axes) {
    auto& lines = lines_.emplace_back();
    for (int a = 0; a < 3; ++a) lines.emplace_back(component[a], extent[a]);
  }
  const Index longest = round_up(std::ranges::max(extent), tile_lines<T>);
  tiles_ = Buffer<T>(components() * longest * tile_lines<T>);
  strip_ = Buffer<T>(plane(real_).stride * tile_lines<T>);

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
  const auto room = [&](const Box& box) { return plane(box).stride * box.y.size(); };
  plane_ = Buffer<T>(std::max(room(real_), room(y_pencils[p.rank()])));
}

template <class T> Rows<T> PencilTransform<T>::plane(const Box& box) const {
  return {plane_.data(), padded<T>(box.x.size())};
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

/// Into `plane_`, transformed along x.
template <class T> void PencilTransform<T>::load_plane(int c, Index z, const Strip& load) const {
  const Rows<T> rows = plane(real_);
  const Rows<T> strip{strip_.data(), rows.stride};
  const Range active = real_.y & lines_[c][1].axis().points;
  for (Index y = real_.y.begin; y < real_.y.end;) {
    const Rows<T> to{rows[y - real_.y.begin], rows.stride};
    const Range part = active & Range{y, y + tile_lines<T>};
    if (active.contains(y)) {
      along_rows<T>(lines_[c][0], true, strip, part.size(), to, tile(0), load(c, z, part, strip));
      y = part.end;
    } else {
      std::fill_n(to.first, to.stride, T{0});
      ++y;
    }
  }
}

/// Back from `plane_`, or zeros for a plane that is dismissed.
template <class T> void PencilTransform<T>::store_plane(int c, Index z, const Strip& store) const {
  const Rows<T> rows = plane(real_);
  const Rows<T> strip{strip_.data(), rows.stride};
  const bool dismissed = !lines_[c][2].axis().points.contains(z);
  const Range active = dismissed ? Range{} : real_.y & lines_[c][1].axis().points;
  Lookahead ahead;
  for (Index y = real_.y.begin; y < real_.y.end;) {
    const Range part = active.contains(y) ? active & Range{y, y + tile_lines<T>} : Range{y, y + 1};
    if (active.contains(y)) {
      const Rows<T> from{rows[y - real_.y.begin], rows.stride};
      along_rows<T>(lines_[c][0], false, from, part.size(), strip, tile(0), ahead);
    } else {
      std::fill_n(strip.first, strip.stride, T{0});
    }
    ahead = store(c, z, part, strip);
    y = part.end;
  }
}

template <class T>
void PencilTransform<T>::along_y(int c, bool forward, const Box& box, Lookahead ahead) const {
  const Range active = box.x & lines_[c][0].axis().modes();
  const Rows<T> rows = plane(box);
  // A spare column would keep its pair's rounding errors, and grow with each plane.
  for (Index y = 0; y < box.y.size() && box.x.size() % 2 != 0; ++y) rows[y][box.x.size()] = 0;
  along_columns<T>(lines_[c][1], forward, rows, active.shifted(-box.x.begin), ahead);
}

/// Between the two transposes.
template <class T> void PencilTransform<T>::along_cut_y(bool forward) const {
  const Box& box = to_y_->far();
  const Rows<T> rows = plane(box);
  std::fill_n(rows.first, rows.stride * box.y.size(), T{0});
  each_plane(box, [&](int c, Index z) {
    const Rows<T> stored{to_y_->plane(c, z), box.x.size()};
    if (to_z_ && !forward) {
      to_z_->get(c, z, rows);
    } else {
      copy_rows(stored, box.y.size(), box.x.size(), rows);
    }
    along_y(c, forward, box, {});
    if (to_z_ && forward) {
      to_z_->put(c, z, rows);
    } else {
      copy_rows(rows, box.y.size(), box.x.size(), stored);
    }
  });
}

template <class T>
void PencilTransform<T>::along_z(bool forward, const Symbol& symbol, bool backward) const {
  const Index places = spectrum_box().plane();
  const Index rows = spectrum_box().z.size();
  const auto columns = [&](int c, Index first) {
    return Rows<T>{spectrum(c, 0) + first, last().plane_stride()};
  };
  std::vector<Rows<T>> tiles;
  tiles.reserve(components());
  for (int c = 0; c < components(); ++c) tiles.push_back(tile(c));
  for (Index first = 0; first < places; first += tile_lines<T>) {
    const Index count = std::min(tile_lines<T>, places - first);
    const bool whole = count == tile_lines<T>;
    // No hardware prefetcher follows a stride of whole planes.
    const auto ahead = [&](int c, int half) {
      return Lookahead::of(columns(c, std::min(first + 2 * tile_lines<T>, places) - 1), rows)
          .part(half, 2);
    };
    for (int c = 0; c < components(); ++c) {
      if (!whole) std::fill_n(tiles[c].first, rows * tile_lines<T>, T{0});
      if (!whole || !forward) copy_rows(columns(c, first), rows, count, tiles[c]);
      if (forward)
        lines_[c][2].apply(true, whole ? columns(c, first) : tiles[c], tiles[c], ahead(c, 0));
    }
    if (symbol) symbol(first, tiles);
    for (int c = 0; c < components(); ++c) {
      if (backward)
        lines_[c][2].apply(false, tiles[c], whole ? columns(c, first) : tiles[c], ahead(c, 1));
      if (!whole || !backward) copy_rows(tiles[c], rows, count, columns(c, first));
    }
  }
}

template <class T> void PencilTransform<T>::start(const Strip& load) {
  if (to_y_) to_y_->open();
  if (to_z_) to_z_->open();
  each_plane(real_, [&](int c, Index z) {
    load_plane(c, z, load);
    if (!to_y_) along_y(c, true, real_, to_z_->lookahead(c, z));
    (to_y_ ? to_y_ : to_z_)->put(c, z, plane(real_));
  });
  if (to_y_) {
    to_y_->exchange(true);
    along_cut_y(true);
  }
  if (to_z_) to_z_->exchange(true);
}

template <class T> void PencilTransform<T>::finish(const Strip& store) {
  const Timer timer(Phase::transform);
  if (to_z_) to_z_->exchange(false);
  if (to_y_) {
    along_cut_y(false);
    to_y_->exchange(false);
  }
  if (real_.size() == 0) return;
  std::fill_n(plane_.data(), plane_.size(), T{0});
  for (int c = 0; c < components(); ++c) {
    for (Index z = real_.z.begin; z < real_.z.end; ++z) {
      if (lines_[c][2].axis().points.contains(z)) {
        (to_y_ ? to_y_ : to_z_)->get(c, z, plane(real_));
        if (!to_y_) along_y(c, false, real_, to_z_->lookahead(c, z + 1));
      }
      store_plane(c, z, store);
    }
  }
}

template <class T> void PencilTransform<T>::forward(const Strip& load) {
  const Timer timer(Phase::transform);
  start(load);
  along_z(true, nullptr, false);
}

template <class T> void PencilTransform<T>::backward(const Strip& store) {
  const Timer timer(Phase::transform);
  along_z(false, nullptr, true);
  finish(store);
}

template <class T> void PencilTransform<T>::convolve(const Strip& load, const Symbol& symbol) {
  const Timer timer(Phase::transform);
  start(load);
  along_z(true, symbol, true);
}

template class PencilTransform<float>;
template class PencilTransform<double>;

} // namespace voxmech
