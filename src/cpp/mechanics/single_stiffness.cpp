#include "mechanics/single_stiffness.hpp"

#include <string_view>

#include "mechanics/corners.hpp"

namespace voxmech {
namespace {

using V = Vector<float>;
using Corners = CornersOf<V>;
constexpr int wide = width<float>;
constexpr int point_loss = sizeof(TangentLoss) / sizeof(Pack);

/// Hooke's law less a `TangentLoss`, with the sums of the points that it has seen.
struct Response {
  V stress[6] = {};
  V work{};

  /// `g(i, j)` is the gradient, and becomes the stress.
  template <class Gradient>
  VOXMECH_INLINE void respond(Gradient g, const V* moduli, const V* loss) {
    const V e[6] = {g(0, 0),           g(1, 1),           g(2, 2),
                    g(1, 2) + g(2, 1), g(0, 2) + g(2, 0), g(0, 1) + g(1, 0)};
    const V lame = loss != nullptr ? moduli[0] + (2.0F / 3) * loss[0] : moduli[0];
    const V shear = loss != nullptr ? moduli[1] - loss[0] : moduli[1];
    const V pressure = lame * (e[0] + e[1] + e[2]);
    V s[6];
    VOXMECH_UNROLL
    for (int k = 0; k < 6; ++k) s[k] = k < 3 ? (2 * shear) * e[k] + pressure : shear * e[k];
    if (loss != nullptr) {
      const V along = dot<6>(loss + 1, e);
      VOXMECH_UNROLL
      for (int k = 0; k < 6; ++k) s[k] -= along * loss[1 + k];
    }
    work += dot<6>(s, e);
    VOXMECH_UNROLL
    for (int k = 0; k < 6; ++k) stress[k] += s[k];
    VOXMECH_UNROLL
    for (int k = 0; k < 9; ++k) g(k / 3, k % 3) = s[Symmetric::index(k / 3, k % 3)];
  }

  template <int count> VOXMECH_INLINE static V dot(const V* a, const V* b) {
    V parts[2] = {a[0] * b[0], a[1] * b[1]};
    VOXMECH_UNROLL
    for (int k = 2; k < count; ++k) parts[k % 2] += a[k] * b[k];
    return parts[0] + parts[1];
  }
};

struct VoxelShape {
  std::array<float, 3> quarter; ///< 1 / 4h
  std::array<float, 9> macro;
};

/// HEX1 and TETRA2. `read(c)` gives a component's corners, and `add(c, forces)` takes theirs.
template <int count> struct PaperVoxel : VoxelShape {
  static constexpr int points = count;
  std::array<float, 3> layer_ratios;
  bool layer;

  template <class Read, class Add>
  VOXMECH_INLINE void operator()(Read read, Add add, const V* moduli, const V* loss,
                                 Response& law) const {
    Slopes<V, points> g[3];
    const auto each = [&](int c, auto change) {
      VOXMECH_UNROLL
      for (int k = 0; k < 3 * points; ++k) g[c][k / 3][k % 3] = change(g[c][k / 3][k % 3], k % 3);
      if (points == 2 && layer) blend(g[c], layer_ratios);
    };
    VOXMECH_UNROLL
    for (int c = 0; c < 3; ++c) {
      g[c] = tetrahedra<points>(read(c));
      each(c, [&](V slope, int j) { return macro[3 * c + j] + points * quarter[j] * slope; });
    }
    VOXMECH_UNROLL
    for (int q = 0; q < points; ++q) {
      law.respond([&](int i, int j) -> V& { return g[i][q][j]; }, moduli,
                  loss != nullptr ? loss + Index{q} * point_loss : nullptr);
    }
    VOXMECH_UNROLL
    for (int c = 0; c < 3; ++c) {
      each(c, [&](V stress, int j) { return quarter[j] * stress; });
      add(c, tetrahedra_forces(g[c]));
    }
  }
};

/// The centre and the hourglass modes: of HEX1S if `relieved`, or else of a linear HEX8.
template <bool relieved> struct BrickVoxel : VoxelShape {
  static constexpr int points = 1;

  template <class Read, class Add>
  VOXMECH_INLINE void operator()(Read read, Add add, const V* moduli, const V* loss,
                                 Response& law) const {
    V g[3][3];
    V q[12]; // as `Modes`
    VOXMECH_UNROLL
    for (int c = 0; c < 3; ++c) {
      Corners n = read(c);
      VOXMECH_UNROLL
      for (int k = 7; k >= 0; --k) n[k] -= n[0]; // or the sums would round off the differences
      const Corners w = signed_sums<false>(n);
      VOXMECH_UNROLL
      for (int j = 0; j < 3; ++j) {
        g[c][j] = macro[3 * c + j] + quarter[j] * w[1 << j];
        q[3 * j + c] = w[7 - (1 << j)];
      }
      q[9 + c] = w[7];
    }
    law.respond([&](int i, int j) -> V& { return g[i][j]; }, moduli, loss);
    std::array m = resist(q, moduli[0], moduli[1]);
    if (relieved && loss != nullptr) {
      const V* memo = loss + point_loss; // a `HourglassLoss`
      const V along = memo[13] * Response::dot<12>(memo, q);
      VOXMECH_UNROLL
      for (int k = 0; k < 12; ++k) m[k] -= memo[12] * m[k] + along * memo[k];
    }
    law.work += Response::dot<12>(m.data(), q);
    VOXMECH_UNROLL
    for (int c = 0; c < 3; ++c) {
      Corners w{-V{}};
      VOXMECH_UNROLL
      for (int j = 0; j < 3; ++j) {
        w[1 << j] = quarter[j] * g[c][j];
        w[7 - (1 << j)] = m[3 * j + c];
      }
      w[7] = m[9 + c];
      add(c, signed_sums<true>(w));
    }
  }

  /// The closed form, for an isotropic solid, of the hourglass table's stiffness.
  [[nodiscard]] VOXMECH_INLINE std::array<V, 12> resist(const V* q, V lame, V shear) const {
    V uniaxial = lame + 2 * shear;
    if (relieved) { // plane stress, and Young's modulus
      const V by_both = 1 / (shear > 0 ? lame + shear : V{} + 1);
      lame *= 2 * shear / (shear > 0 ? uniaxial : V{} + 1);
      uniaxial = shear * (3 - shear * by_both);
    }
    lame *= 1.0F / 3;
    shear *= 1.0F / 3;
    std::array<V, 12> m;
    m.fill(-V{});
    VOXMECH_UNROLL
    for (int a = 0; a < 3; ++a) { // the strains that vary along a alone, and along the other two
      const int b = (a + 1) % 3;
      const int c = (a + 2) % 3;
      const float kb = quarter[b];
      const float kc = quarter[c];
      const V bb = kb * q[3 * c + b];
      const V cc = kc * q[3 * b + c];
      const V pressure = lame * (bb + cc);
      const V bc = shear * (kb * q[3 * c + c] + kc * q[3 * b + b]);
      m[3 * c + b] += kb * (pressure + 2 * shear * bb);
      m[3 * b + c] += kc * (pressure + 2 * shear * cc);
      m[3 * c + c] += kb * bc;
      m[3 * b + b] += kc * bc;
      m[9 + a] = quarter[a] / 9 * uniaxial * (quarter[a] * q[9 + a]);
      if (relieved) continue;
      m[3 * c + a] += kb * shear * (kb * q[3 * c + a]);
      m[3 * b + a] += kc * shear * (kc * q[3 * b + a]);
      m[9 + a] += (kb * kb + kc * kc) / 3 * (shear * q[9 + a]);
    }
    return m;
  }
};

} // namespace

bool SingleStiffness::serves(const Grid& grid, const Layout& layout) {
  return !grid.stored && std::ranges::all_of(layout.groups, [](const Layout::Group& group) {
    return group.law->is_isotropic() && group.law->points() <= 2 && !group.closure;
  });
}

SingleStiffness::SingleStiffness(const Grid& grid, Scheme scheme, const Layout& layout)
    : grid_(grid), scheme_(scheme), layout_(layout),
      // One place beyond the last voxel, which takes what is carried.
      packs_(round_up(grid.voxels.y.size() * grid.row, wide) / wide),
      entries_(packs_ * grid.voxels.z.size()), moduli_(2 * entries_.size() + 2) {
  std::vector<std::uint32_t> recent(4096); // by their hash
  std::uint32_t used = 2;
  each_record(
      2,
      [](const Layout::Group& group, Index cell, Pack* out) {
        group.law->lame_constants(cell, out);
      },
      [&](Entry& entry, const V* record) {
        const std::string_view bytes(reinterpret_cast<const char*>(record), 2 * sizeof(V));
        std::uint32_t& known = recent[std::hash<std::string_view>{}(bytes) % recent.size()];
        if (bytes !=
            std::string_view(reinterpret_cast<const char*>(&moduli_[known]), bytes.size())) {
          std::copy_n(record, 2, &moduli_[used]);
          known = std::exchange(used, used + 2);
        }
        entry.moduli = known;
      });
  if (std::ranges::any_of(layout.groups, [](auto& group) { return group.law->state_size() > 0; })) {
    loss_size_ = scheme == Scheme::hex1s ? point_loss + hourglass_loss
                                         : point_loss * points_per_voxel(scheme);
    losses_ = Buffer<V>(loss_size_ * (entries_.size() + 1));
  }
}

void SingleStiffness::refresh() {
  if (loss_size_ == 0) return;
  std::uint32_t used = 0;
  each_record(
      loss_size_,
      [](const Layout::Group& group, Index cell, Pack* out) {
        for (int q = 0; q < group.law->points(); ++q)
          reinterpret_cast<TangentLoss*>(out)[q] = group.law->tangent_loss(cell, q);
        if (group.hourglass) group.hourglass->tangent_loss(cell, out + point_loss);
      },
      [&](Entry& entry, const V* record) {
        auto lost = V{} != 0;
        for (Index k = 0; k < loss_size_; ++k) lost |= record[k] != 0;
        entry.loss = any(reinterpret_cast<Mask>(lost & 1) != 0) ? ++used : 0;
        if (entry.loss != 0) std::copy_n(record, loss_size_, &losses_[used * loss_size_]);
      });
}

/// `note(group, cell, packs)` gives `size` numbers of each voxel, and `keep(entry, vectors)` gets
/// them for each of our packs, with zeros for void.
template <class Note, class Keep>
void SingleStiffness::each_record(Index size, Note note, Keep keep) {
  const Index stride = padded<float>((packs_ + 1) * wide);
  const Buffer<float> plane(size * stride);
  Pack noted[point_loss + hourglass_loss];
  V record[std::size(noted)];
  for (Index z = 0; z < grid_.voxels.z.size(); ++z) {
    for (const Layout::Group& group : layout_.groups) {
      const Range cells = layout_.cells_in(*group.law, {z, z + 1});
      for (Index i = cells.begin; i < cells.end; ++i) {
        const Cell& cell = group.law->cells()[i];
        note(group, i, noted);
        float* to = &plane[layout_.packs.place(cell.pack) - z * grid_.plane];
        for (Index k = 0; k < size; ++k, to += stride)
          store_pack(to, Law::whole(cell)     ? noted[k]
                         : mask_of(cell.bits) ? noted[k]
                                              : load_pack(to));
      }
    }
    for (Index i = 0; i < packs_; ++i) {
      for (Index k = 0; k < size; ++k) {
        record[k] = load(&plane[k * stride + i * wide]);
        store(&plane[k * stride + i * wide], V{});
      }
      keep(entries_[z * packs_ + i], record);
    }
  }
}

template <class Voxel>
[[gnu::flatten]] Body::Sums SingleStiffness::sweep(Voxel voxel, const SingleField& change,
                                                   SingleField& force) const {
  constexpr Index run = 64; // packs whose sums are kept in single precision
  const Index row = grid_.row;
  const Index plane = grid_.plane;
  const Index component = grid_.component;
  Body::Sums sums;
  for (Index z = 0; z < grid_.voxels.z.size(); ++z) {
    // The row at y + 1, z + 1 is the first to reach its nodes, so only the others need clearing.
    for (int c = 0; c < 3; ++c) {
      float* start = &force.values[c * component + z * plane];
      std::fill(z == 0 ? start : start + plane, start + plane + row, 0.0F);
    }
    V carried[3][4] = {};
    for (Index first = 0; first < packs_; first += run) {
      Response law;
      for (Index i = first; i < std::min(first + run, packs_); ++i) {
        const float* from = &change.values[z * plane + i * wide];
        float* to = &force.values[z * plane + i * wide];
        const auto read = [&](int c) {
          const float* at = from + c * component;
          __builtin_prefetch(at + plane + row + 256);
          return load_corners(at, at + row, at + plane, at + plane + row);
        };
        const auto add = [&](int c, const Corners& f) {
          __builtin_prefetch(to + c * component + plane + row + 256, 1);
          VOXMECH_UNROLL
          for (int k = 3; k >= 0; --k) {
            float* at = to + c * component + k % 2 * row + k / 2 * plane;
            const V share = row_forces(f[2UL * k], f[2UL * k + 1], carried[c][k]);
            store(at, k == 3 ? share : load(at) + share);
          }
        };
        const Entry entry = entries_[z * packs_ + i];
        const V* loss = entry.loss != 0 ? &losses_[entry.loss * loss_size_] : nullptr;
        voxel(read, add, &moduli_[entry.moduli], loss, law);
      }
      for (int k = 0; k < 9; ++k)
        sums.stress[k] += sum(law.stress[Symmetric::index(k / 3, k % 3)]) / Voxel::points;
      sums.product += sum(law.work) / Voxel::points;
    }
  }
  return sums;
}

Body::Sums SingleStiffness::apply(const SingleField& change, SingleField& force) const {
  VoxelShape shape{};
  std::array<float, 3> ratios{};
  std::ranges::copy(change.macro, shape.macro.begin());
  for (int j = 0; j < 3; ++j) {
    shape.quarter[j] = static_cast<float>(0.25 / grid_.spacing[j]);
    ratios[j] = static_cast<float>(grid_.layer_ratio(j));
  }
  const bool layer = ratios != std::array{1.0F, 1.0F, 1.0F};
  switch (scheme_) {
  case Scheme::hex1: return sweep(PaperVoxel<1>{shape, ratios, layer}, change, force);
  case Scheme::tetra2: return sweep(PaperVoxel<2>{shape, ratios, layer}, change, force);
  case Scheme::hex8: return sweep(BrickVoxel<false>{shape}, change, force);
  default: return sweep(BrickVoxel<true>{shape}, change, force);
  }
}

} // namespace voxmech
