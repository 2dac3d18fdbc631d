// Constants that all materials of a group share, and whose number may be any.
#pragma once

#include <span>
#include <stdexcept>
#include <vector>

namespace voxmech {

/// They come as a run of lists, each after its length.
class ConstantLists {
public:
  explicit ConstantLists(std::span<const double> numbers) : rest_(numbers) {}

  std::vector<double> next(std::size_t longest = 1U << 30) {
    const auto count = rest_.empty() ? 0 : static_cast<std::size_t>(rest_[0]);
    if (count >= rest_.size() || count > longest)
      throw std::invalid_argument("a law's list of constants is missing or too long");
    const auto list = rest_.subspan(1, count);
    rest_ = rest_.subspan(1 + count);
    return {list.begin(), list.end()};
  }

private:
  std::span<const double> rest_;
};

} // namespace voxmech
