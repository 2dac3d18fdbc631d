#include "grid/shared_memory.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <random>

namespace voxmech {
namespace {

/// Closes the descriptor.
std::shared_ptr<void> map(int descriptor, std::size_t bytes) {
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
  ::close(descriptor);
  if (memory == MAP_FAILED) return nullptr;
  return {memory, [bytes](void* mapped) { munmap(mapped, bytes); }};
}

} // namespace

SharedMemory SharedMemory::create([[maybe_unused]] std::size_t bytes) {
  SharedMemory made;
#if defined(__linux__)
  Name name{};
  std::random_device random;
  std::snprintf(name.data(), name.size(), "/voxmech-%08x%08x%08x", random(), random(), random());
  const int descriptor = shm_open(name.data(), O_RDWR | O_CREAT | O_EXCL, 0600);
  if (descriptor < 0) return {};
  made.file_ = {nullptr, [name](void*) { shm_unlink(name.data()); }};
  // Without the room reserved, a full /dev/shm would end the process at a later write.
  const bool reserved = posix_fallocate(descriptor, 0, static_cast<off_t>(bytes)) == 0;
  made.memory_ = map(descriptor, bytes);
  if (!reserved || !made.memory_) return {};
  made.name_ = name;
#endif
  return made;
}

SharedMemory SharedMemory::open(const Name& name, std::size_t bytes) {
  SharedMemory opened;
  const int descriptor = name[0] != 0 ? shm_open(name.data(), O_RDWR, 0) : -1;
  if (descriptor >= 0) opened.memory_ = map(descriptor, bytes);
  return opened;
}

} // namespace voxmech
