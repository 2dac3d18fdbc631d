// Memory that the other processes of a machine can map by its name.
#pragma once

#include <array>
#include <cstddef>
#include <memory>

namespace voxmech {

/// Unlike an MPI window, it is made and freed by each rank on its own, and a lack of room is found
/// at once. It is empty where the system refuses.
class SharedMemory {
public:
  using Name = std::array<char, 48>;

  SharedMemory() = default;
  /// Zeroed, under a new random name.
  static SharedMemory create(std::size_t bytes);
  /// Empty on another machine, where the name does not exist.
  static SharedMemory open(const Name& name, std::size_t bytes);

  [[nodiscard]] void* data() const { return memory_.get(); }
  /// Of memory that this process has created; otherwise empty.
  [[nodiscard]] Name name() const { return name_; }
  /// No other process needs to open it any more.
  void close() { file_.reset(); }

private:
  std::shared_ptr<void> memory_, file_;
  Name name_{};
};

} // namespace voxmech
