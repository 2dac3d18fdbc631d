// The transposes between pencils: these boxes in, those boxes out.
#pragma once

#include <memory>
#include <string>

#include "grid/buffer.hpp"
#include "grid/pencils.hpp"

namespace voxmech {

/// Moves a few components between two ways of sharing the same points among the ranks.
///
/// The near side is handed over a z plane at a time, so that it is packed while still in cache.
/// The far side is one array, indexed [component][z][y][x].
template <class T> class Reshape {
public:
  Reshape(Box far, int components) : far_(far), data_(components * far.size()) {}
  virtual ~Reshape() = default;
  Reshape(const Reshape&) = delete;
  Reshape& operator=(const Reshape&) = delete;

  virtual void put(int component, Index z, const T* plane) = 0;
  virtual void get(int component, Index z, T* plane) const = 0;
  /// Near to far, or back. Collective.
  virtual void exchange(bool forward) = 0;

  [[nodiscard]] const Box& far() const { return far_; }
  [[nodiscard]] T* data(int component) const { return data_.data() + component * far_.size(); }

private:
  Box far_;
  Buffer<T> data_;
};

/// Both lists hold one box per rank. A far box is never wider in x than a near box that it meets.
struct ReshapePlan {
  const Pencils& pencils;
  std::vector<Box> near, far;
  int components;
};

template <class T> std::unique_ptr<Reshape<T>> make_mpi_reshape(const ReshapePlan& plan);
template <class T> std::unique_ptr<Reshape<T>> make_heffte_reshape(const ReshapePlan& plan);

/// Through heFFTe where the build has it and its int counts suffice, or else through plain MPI.
template <class T> std::unique_ptr<Reshape<T>> make_reshape(const ReshapePlan& plan);

/// Empty in a build without heFFTe.
std::string heffte_version();

} // namespace voxmech
