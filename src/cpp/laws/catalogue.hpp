// The built-in laws by name, with what a user must give them and what they remember.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace voxmech {

enum class Kinematics : std::uint8_t { small, finite };

/// The values that a parameter may take.
enum class Bound : std::uint8_t { any, non_negative, positive, at_least_one };

/// The Python layer reads a parameter from the case key of the same name. It derives a few from
/// other keys: `lame` with `shear`, `stiffness`, `rotation`, and those of `_case/law_forms.py`.
struct Parameter {
  std::string name;
  Bound bound = Bound::any;
  std::optional<double> fallback = std::nullopt;
  int size = 1;
};

struct Variable {
  std::string name;
  int size = 1; ///< 0 if it follows from the law's lists of constants
};

class Law;

struct LawType {
  std::vector<Parameter> parameters; ///< in the order of the law's `Parameters`
  std::vector<Variable> state;       ///< in the order of its `State`
  bool linear = false;               ///< in small strain
  bool symmetric = true;             ///< its tangent
  std::array<int, 2> tangent_size{}; ///< of its `Memo`, in small and in finite strain
  std::unique_ptr<Law> (*make)(Kinematics, std::span<const double> constants) = nullptr;
};

inline std::map<std::string, LawType>& catalogue() {
  static std::map<std::string, LawType> types;
  return types;
}

} // namespace voxmech
