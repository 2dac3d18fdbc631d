#include "multilevel/multilevel.hpp"

#include "grid/halo.hpp"
#include "grid/profile.hpp"
#include "mechanics/element.hpp"
#include "multilevel/aggregates.hpp"
#include "multilevel/assembler.hpp"

namespace voxmech {
namespace {

/// The diagonal sums the sizes of each voxel's entries, so it exceeds the stiffness, and any weight
/// below 2 converges without an estimate of eigenvalues.
constexpr double jacobi_weight = 1.8;

/// A positive number to eight binary digits: the upper half of a float.
struct Brief {
  static Brief below(double number) {
    return {
        static_cast<std::uint16_t>(std::bit_cast<std::uint32_t>(static_cast<float>(number)) >> 16)};
  }
  [[nodiscard]] VOXMECH_INLINE float value() const {
    return std::bit_cast<float>(std::uint32_t{bits} << 16);
  }
  std::uint16_t bits;
};

/// With a weak spring along each edge. TETRA2's hinges have no stiffness, so without these they
/// would lag behind the matter around them, which in finite strain inverts their voxels.
Element tied(Element element) {
  constexpr double share = 3e-4; // of a corner's stiffness; more slows the softest true modes
  double spring = 0;
  for (int i = 0; i < Element::size; ++i)
    spring += share * std::abs(element.stiffness[i][i]) / Element::size;
  for (int i = 0; i < Element::size; ++i) {
    element.stiffness[i][i] += 3 * spring;
    for (const int edge : {1, 2, 4}) element.stiffness[i][i ^ edge] -= spring;
  }
  return element;
}

class AggregateMultilevel final : public Multilevel {
public:
  AggregateMultilevel(std::shared_ptr<const Grid> grid, Scheme scheme, Kinematics kinematics,
                      std::span<const std::uint8_t> grades, std::span<const Index> held,
                      double modulus)
      : grid_(std::move(grid)), unit_(modulus / std::pow(grid_->length_scale(), 2)),
        aggregates_(grid_, grades, scheme == Scheme::tetra2,
                    scheme == Scheme::tetra2 && kinematics == Kinematics::small),
        ties_(scheme == Scheme::tetra2 && kinematics == Kinematics::finite),
        held_(grid_->components * grid_->component), inverse_(std::ssize(held_)) {
    for (const Index at : held) held_[at] = true;
  }

  void refresh(ElementSource& body, const Field* u, std::span<const Index> spring_places,
               std::span<const double> springs, double grounding, Field& diagonal) override {
    const Timer timer(Phase::levels);
    solver_.reset();
    if (u != nullptr) aggregates_.follow(*u);
    std::fill_n(diagonal.values.data(), diagonal.values.size(), 0.0);
    Assembler assembler(aggregates_.ghosts().ownership());
    body.each_element(1 / unit_, [&](const Element& element) {
      if (ties_) {
        add(tied(element), diagonal, assembler);
      } else {
        add(element, diagonal, assembler);
      }
    });
    for (std::size_t k = 0; k < springs.size(); ++k) {
      diagonal.values[spring_places[k]] += springs[k] / unit_;
      add_spring(spring_places[k], springs[k] / unit_, assembler);
    }
    fold_halo(*grid_, diagonal);
    ground(grounding, diagonal, assembler);
    fill_halo(*grid_, diagonal);
    // A stiffness that has fallen in plastic flow may come back before the next refresh, so the
    // diagonal only follows a fall by more than a factor of three.
    for (Index at = 0; at < inverse_.size(); ++at) {
      if (held_[at] || !(diagonal.values[at] > 0)) continue;
      const double fresh = 1 / diagonal.values[at];
      const double old = inverse_[at].value();
      inverse_[at] = Brief::below(old > 0 ? std::clamp(old, kept_ ? 0 : fresh / 3, fresh) : fresh);
    }
    Level first = aggregates_.level(Assembler(std::move(assembler)).finish());
    solver_ = make_solver(std::move(first));
    return_free_memory();
  }

  void keep_diagonal() override { kept_ = true; }

  void smooth(Field& u, const Field& force, const Field* resisted) const override {
    const Timer timer(Phase::vectors);
    double* to = u.values.data();
    const double* f = force.values.data();
    const Brief* inverse = inverse_.data();
    const Index count = inverse_.size();
    const double weight = jacobi_weight / unit_;
    if (resisted == nullptr) {
      for (Index i = 0; i < count; ++i) to[i] = weight * inverse[i].value() * f[i];
    } else {
      const double* g = resisted->values.data();
      for (Index i = 0; i < count; ++i) to[i] += weight * inverse[i].value() * (f[i] - g[i]);
    }
    fill_halo(*grid_, u);
  }

  void correct(Field& u, const Field& force, const Field& resisted) override {
    const Timer timer(Phase::levels);
    const double* f = force.values.data();
    const double* g = resisted.values.data();
    motions_.assign(aggregates_.ghosts().size(), Motion{});
    each_attached([&](Motion& motion, const Point3& lever, auto each_component) {
      double sum[6] = {};
      each_component([&](int c, Index at) {
        loaded(lever, c, [&](int mode, double factor) { sum[mode] += factor * (f[at] - g[at]); });
      });
      for (int mode = 0; mode < 6; ++mode) motion[mode] += sum[mode];
    });
    aggregates_.ghosts().fold(motions_);
    solver_->solve(motions_);
    aggregates_.ghosts().fill(motions_);
    double* to = u.values.data();
    const Brief* inverse = inverse_.data();
    each_attached(
        [&, unit = 1 / unit_](const Motion& motion, const Point3& lever, auto each_component) {
          each_component([&](int c, Index at) {
            to[at] += inverse[at].bits > 0 ? unit * moved(motion, lever, c) : 0;
          });
        });
    fill_halo(*grid_, u);
  }

private:
  /// Calls `visit(an aggregate's entry of motions_, lever, each_component)` for each node. In turn,
  /// `each_component(use)` calls `use(component, place in a field)` for those attached so.
  template <class Visit> [[gnu::flatten]] void each_attached(Visit visit) {
    const Index component = grid_->component;
    const auto pass = [&]<int first, int end>() {
      for (Index slot = 0; slot < component; ++slot) {
        const auto& node = aggregates_.at(first, slot);
        if (node.aggregate < 0) continue;
        visit(motions_[node.aggregate], aggregates_.lever(node), [&](auto use) {
          VOXMECH_UNROLL
          for (int c = first; c < end; ++c) use(c, c * component + slot);
        });
      }
    };
    if (grid_->components == 1) {
      pass.template operator()<0, 1>();
    } else if (aggregates_.alike()) {
      pass.template operator()<0, 3>();
    } else {
      pass.template operator()<0, 1>();
      pass.template operator()<1, 2>();
      pass.template operator()<2, 3>();
    }
  }

  /// Adds the voxel's share of the diagonal, and of the Galerkin product.
  void add(const Element& element, Field& diagonal, Assembler& assembler) const {
    constexpr int size = Element::size;
    Point3 levers[size];
    std::int32_t parts[size]; // the aggregates that the voxel touches
    int part_of[size];        // -1 for a held unknown
    std::fill_n(part_of, size, -1);
    int count = 0;
    for (int i = 0; i < 8 * grid_->components; ++i) {
      const Index at = i / 8 * grid_->component + element.slots[i % 8];
      Pack sizes{};
      for (int j = 0; j < size; j += lanes) sizes += abs(load(&element.stiffness[i][j]));
      diagonal.values[at] += sum(sizes);
      const auto& node = aggregates_.at(i / 8, element.slots[i % 8]);
      levers[i] = aggregates_.lever(node);
      parts[count] = node.aggregate;
      part_of[i] =
          held_[at] ? -1 : static_cast<int>(std::find(parts, parts + size, parts[count]) - parts);
      if (part_of[i] == count) ++count;
    }
    for (int b = 0; b < count; ++b) {
      alignas(64) double forces[6][size] = {}; // of each mode of b
      for (int i = 0; i < size; ++i) {
        if (part_of[i] != b) continue;
        loaded(levers[i], i / 8, [&](int mode, double factor) {
          for (int j = 0; j < size; ++j) forces[mode][j] += factor * element.stiffness[i][j];
        });
      }
      Block blocks[size];
      bool coupled[size] = {};
      std::fill_n(blocks, b + 1, Block{});
      for (int i = 0; i < size; ++i) {
        const int a = part_of[i];
        if (a < 0 || a > b) continue;
        Motion row{};
        for (int mode = 0; mode < 6; ++mode) {
          row[mode] = forces[mode][i];
          coupled[a] |= row[mode] != 0;
        }
        loaded(levers[i], i / 8, [&](int mode, double factor) {
          blocks[a].rows[mode].add(a == b ? factor / 2 : factor, row);
        });
      }
      const Ghosts& ghosts = aggregates_.ghosts();
      for (int a = 0; a <= b; ++a) {
        if (coupled[a]) assembler.add(ghosts.global(parts[a]), ghosts.global(parts[b]), blocks[a]);
      }
    }
  }

  void add_spring(Index at, double stiffness, Assembler& assembler) const {
    const auto c = static_cast<int>(at / grid_->component);
    const auto& attachment = aggregates_.at(c, at % grid_->component);
    if (held_[at] || attachment.aggregate < 0) return;
    Motion row{};
    loaded(aggregates_.lever(attachment), c, [&](int mode, double factor) { row[mode] = factor; });
    Block half{};
    for (int mode = 0; mode < 6; ++mode) half.rows[mode].add(stiffness * row[mode] / 2, row);
    const Index id = aggregates_.ghosts().global(attachment.aggregate);
    assembler.add(id, id, half);
  }

  void ground(double share, const Field& diagonal, Assembler& assembler) {
    const Ghosts& ghosts = aggregates_.ghosts();
    motions_.assign(ghosts.size(), Motion{});
    each_attached([&](Motion& sum, const Point3&, auto each_component) {
      each_component([&](int, Index at) { sum[0] += diagonal.values[at]; });
    });
    for (Index i = 0; i < ghosts.size(); ++i) {
      Block half{};
      for (int mode = 0; mode < 6; ++mode) half.rows[mode][mode] = share * motions_[i][0] / 6;
      assembler.add(ghosts.global(i), ghosts.global(i), half);
    }
  }

  std::shared_ptr<const Grid> grid_;
  double unit_; ///< of all that is stored here, to keep it in the range of single precision
  Aggregates aggregates_;
  bool ties_, kept_ = false;
  std::vector<bool> held_;
  Buffer<Brief> inverse_; ///< of the diagonal; zero where held
  std::unique_ptr<LevelSolver> solver_;
  Motions motions_;
};

} // namespace

std::unique_ptr<Multilevel> make_multilevel(std::shared_ptr<const Grid> grid, Scheme scheme,
                                            Kinematics kinematics,
                                            std::span<const std::uint8_t> grades,
                                            std::span<const Index> held, double modulus) {
  return std::make_unique<AggregateMultilevel>(std::move(grid), scheme, kinematics, grades, held,
                                               modulus);
}

} // namespace voxmech
