#include "grid/buffer.hpp"

#include <sys/mman.h>

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <atomic>
#include <cstring>
#include <new>

namespace voxmech {
namespace {

constexpr std::align_val_t cache_line{64};
constexpr std::size_t page = 4096;
constexpr std::size_t mapped_from = std::size_t{1} << 20;

} // namespace

std::unique_ptr<void, Release> allocate(std::size_t bytes) {
  if (bytes < mapped_from) {
    void* memory = ::operator new(bytes, cache_line);
    std::memset(memory, 0, bytes);
    return {memory, Release{bytes}};
  }
  void* memory = mmap(nullptr, bytes + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#if defined(MADV_HUGEPAGE)
  madvise(memory, bytes + page, MADV_HUGEPAGE);
#endif
  // Arrays that are streamed together must not start on the same cache set.
  static std::atomic<std::size_t> count{0};
  const std::size_t stagger = count++ * 576 % page;
  return {static_cast<char*>(memory) + stagger, Release{bytes}};
}

void return_free_memory() {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

void Release::operator()(void* memory) const {
  if (bytes < mapped_from) {
    ::operator delete(memory, cache_line);
  } else {
    const std::size_t stagger = reinterpret_cast<std::uintptr_t>(memory) % page;
    munmap(static_cast<char*>(memory) - stagger, bytes + page);
  }
}

} // namespace voxmech
