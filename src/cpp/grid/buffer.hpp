// Aligned, zeroed storage for field-sized arrays.
#pragma once

#include <cstddef>
#include <memory>

#include "grid/box.hpp"

namespace voxmech {

struct Release {
  std::size_t bytes = 0;
  void operator()(void* memory) const;
};

/// Zeroed memory on a cache line. Large blocks are mapped, so untouched parts cost nothing.
std::unique_ptr<void, Release> allocate(std::size_t bytes);
/// Hands the holes that temporary arrays left in the heap back to the system.
void return_free_memory();

/// Room for so many numbers in an odd count of cache lines, so that rows use all sets of a cache.
template <class T> Index padded(Index count) {
  constexpr Index line = 64 / sizeof(T);
  return (round_up(count, line) / line | 1) * line;
}

template <class T> class Buffer {
public:
  Buffer() = default;
  explicit Buffer(Index size)
      : memory_(allocate(static_cast<std::size_t>(size) * sizeof(T))), size_(size) {}
  [[nodiscard]] T* data() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] Index size() const { return size_; }
  T& operator[](Index i) const { return data()[i]; }

private:
  std::unique_ptr<void, Release> memory_;
  Index size_ = 0;
};

} // namespace voxmech
