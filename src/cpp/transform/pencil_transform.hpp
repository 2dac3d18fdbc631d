// The 3D transform of a few components that are shared among the ranks in pencils.
#pragma once

#include <functional>

#include "transform/line_transform.hpp"
#include "transform/reshape.hpp"

namespace voxmech {

/// Works on the grid's nodes, each axis of each component with its own kind. All the workspace is
/// made once, by the constructor. Every call is collective.
///
/// Real space is read and written through callbacks, a few rows of this rank's owned nodes at a
/// time. The spectrum has the shape of the nodes too, in pencils along z.
template <class T> class PencilTransform {
public:
  /// Fills the rows `y` of the plane `z`, or takes them. It returns what its next call will touch.
  using Strip = std::function<Lookahead(int component, Index z, Range y, Rows<T> rows)>;
  /// Changes one tile of each component's spectrum. Row k of a tile is slot k along z, and its
  /// lanes are consecutive places in a plane of the spectrum, from `first`; spare lanes are zero.
  using Symbol = std::function<void(Index first, std::span<const Rows<T>> tiles)>;

  PencilTransform(std::shared_ptr<const Pencils> pencils,
                  const std::vector<std::array<Axis, 3>>& axes);

  void forward(const Strip& load);
  /// Not normalised: a round trip multiplies by the periods of the three axes.
  void backward(const Strip& store);

  /// The first half of a convolution. The last forward axis, the symbol and the first backward
  /// axis are done on each tile while it is in cache.
  void convolve(const Strip& load, const Symbol& symbol);
  /// The second half.
  void finish(const Strip& store);

  [[nodiscard]] const Box& spectrum_box() const { return last().far(); }
  [[nodiscard]] T* spectrum(int component, Index z) const { return last().plane(component, z); }

private:
  [[nodiscard]] Reshape<T>& last() const { return to_z_ ? *to_z_ : *to_y_; }
  [[nodiscard]] int components() const { return static_cast<int>(lines_.size()); }
  [[nodiscard]] Rows<T> tile(int i) const;
  [[nodiscard]] Rows<T> plane(const Box& box) const;
  template <class Visit> void each_plane(const Box& box, Visit visit) const;
  void load_plane(int component, Index z, const Strip& load) const;
  void store_plane(int component, Index z, const Strip& store) const;
  void along_y(int component, bool forward, const Box& box, Lookahead ahead) const;
  void along_cut_y(bool forward) const;
  void along_z(bool forward, const Symbol& symbol, bool backward) const;
  void start(const Strip& load);

  std::shared_ptr<const Pencils> pencils_;
  Box real_;
  std::vector<std::vector<LineTransform<T>>> lines_; ///< [component][axis]
  std::unique_ptr<Reshape<T>> to_y_;                 ///< null where y is not cut
  std::unique_ptr<Reshape<T>> to_z_;                 ///< null where only y is cut
  Buffer<T> plane_, strip_, tiles_;                  ///< with rows of whole cache lines
};

} // namespace voxmech
