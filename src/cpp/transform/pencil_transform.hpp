// The 3D transform of a few components that are shared among the ranks in pencils.
#pragma once

#include <functional>

#include "transform/line_transform.hpp"
#include "transform/reshape.hpp"

namespace voxmech {

/// Works on the grid's nodes, each axis of each component with its own kind. All the workspace is
/// made once, by the constructor. Every call is collective.
///
/// Real space is read and written through callbacks, one z plane of this rank's owned nodes at a
/// time. The spectrum has the shape of the nodes too, in pencils along z.
template <class T> class PencilTransform {
public:
  using Load = std::function<void(int component, Index z, T* plane)>;
  using Store = std::function<void(int component, Index z, const T* plane)>;
  /// Changes one tile of each component's spectrum. Row k of a tile is slot k along z, and its
  /// lanes are consecutive places in a plane of the spectrum, from `first`; spare lanes are zero.
  using Symbol = std::function<void(Index first, std::span<const Rows<T>> tiles)>;

  PencilTransform(std::shared_ptr<const Pencils> pencils,
                  const std::vector<std::array<Axis, 3>>& axes, Planning planning);

  void forward(const Load& load);
  /// Not normalised: a round trip multiplies by the periods of the three axes.
  void backward(const Store& store);

  /// The first half of a convolution. The last forward axis, the symbol and the first backward
  /// axis are done on each tile while it is in cache.
  void convolve(const Load& load, const Symbol& symbol);
  /// The second half.
  void finish(const Store& store);

  [[nodiscard]] const Box& spectrum_box() const { return last().far(); }
  [[nodiscard]] T* spectrum(int component) const { return last().data(component); }

private:
  [[nodiscard]] Reshape<T>& last() const { return to_z_ ? *to_z_ : *to_y_; }
  [[nodiscard]] int components() const { return static_cast<int>(lines_.size()); }
  [[nodiscard]] Rows<T> tile(int i) const;
  template <class Visit> void each_plane(const Box& box, Visit visit) const;
  void along_x(int component, bool forward, T* plane) const;
  void along_y(int component, bool forward, T* plane, const Box& box) const;
  void along_z(bool forward, const Symbol& symbol, bool backward) const;
  void start(const Load& load);

  std::shared_ptr<const Pencils> pencils_;
  Box real_;
  std::vector<std::vector<LineTransform<T>>> lines_; ///< [component][axis]
  std::unique_ptr<Reshape<T>> to_y_;                 ///< null where y is not cut
  std::unique_ptr<Reshape<T>> to_z_;                 ///< null where only y is cut
  Buffer<T> plane_, tiles_;
};

} // namespace voxmech
