// The transposes between pencils: these boxes in, those boxes out.
#pragma once

#include <memory>
#include <string>

#include "grid/buffer.hpp"
#include "grid/pencils.hpp"
#include "transform/tile.hpp"

namespace voxmech {

/// Moves a few components between two ways of sharing the same points among the ranks.
///
/// The near side is handed over a z plane at a time, so that it is packed while still in cache.
/// The far side is one array of planes, indexed [component][z], each of them [y][x].
template <class T> class Reshape {
public:
  virtual ~Reshape() = default;
  Reshape(const Reshape&) = delete;
  Reshape& operator=(const Reshape&) = delete;

  /// Before the first `put` of a transpose. Collective.
  virtual void open() {}
  virtual void put(int component, Index z, Rows<T> plane) = 0;
  virtual void get(int component, Index z, Rows<T> plane) const = 0;
  /// Near to far, or back. Collective.
  virtual void exchange(bool forward) = 0;

  [[nodiscard]] const Box& far() const { return far_; }
  [[nodiscard]] Index plane_stride() const { return plane_stride_; }
  [[nodiscard]] T* plane(int component, Index z) const {
    return data_ + (component * far_.z.size() + z - far_.z.begin) * plane_stride_;
  }
  /// This rank's own part of what `put` or `get` touches.
  [[nodiscard]] Lookahead lookahead(int component, Index z) const {
    return far_.z.contains(z) ? Lookahead::of(plane(component, z), far_.plane()) : Lookahead{};
  }

protected:
  Reshape(Box far, Index plane_stride) : far_(far), plane_stride_(plane_stride) {}
  void set_storage(T* data) { data_ = data; }

private:
  Box far_;
  Index plane_stride_;
  T* data_ = nullptr;
};

/// Both lists hold one box per rank. A far box is never wider in x than a near box that it meets.
struct ReshapePlan {
  const Pencils& pencils;
  std::vector<Box> near, far;
  int components;
};

template <class T>
std::unique_ptr<Reshape<T>> make_mpi_reshape(const ReshapePlan& plan, bool shared);
template <class T> std::unique_ptr<Reshape<T>> make_heffte_reshape(const ReshapePlan& plan);

/// As VOXMECH_TRANSPOSES says: "shared" memory within a machine and messages between machines,
/// "messages" alone, or "heffte" where its int counts suffice.
template <class T> std::unique_ptr<Reshape<T>> make_reshape(const ReshapePlan& plan);

/// Empty in a build without heFFTe.
std::string heffte_version();

} // namespace voxmech
