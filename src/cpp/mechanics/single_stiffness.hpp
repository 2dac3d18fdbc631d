// The stiffness in single precision, from corners to forces in one pass, for the commonest case:
// small strain, with laws that are isotropic or lose stiffness along one normal.
#pragma once

#include "mechanics/layout.hpp"

namespace voxmech {

/// Its packs are twice as wide as the laws', and cover each plane of nodes without gaps. So it
/// keeps a copy of the tangent, in which packs with the same moduli share one record.
class SingleStiffness {
public:
  static bool serves(const Grid& grid, const Layout& layout);

  SingleStiffness(const Grid& grid, Scheme scheme, const Layout& layout);

  /// Copies what the laws noted in their last evaluation `with_tangent`.
  void refresh();
  /// As `Body::stiffness`, but the sums are this rank's alone.
  [[nodiscard]] Body::Sums apply(const SingleField& change, SingleField& force) const;

private:
  using V = Vector<float>;
  /// Where a pack's records lie. The second is 0 where all its voxels are elastic.
  struct Entry {
    std::uint32_t moduli, loss;
  };

  template <class Note, class Keep> void each_record(Index size, Note note, Keep keep);
  template <class Voxel>
  Body::Sums sweep(Voxel voxel, const SingleField& change, SingleField& force) const;

  const Grid& grid_;
  Scheme scheme_;
  const Layout& layout_;
  Index packs_ = 0;     ///< in a plane
  Index loss_size_ = 0; ///< in vectors
  Buffer<Entry> entries_;
  Buffer<V> moduli_, losses_;
};

} // namespace voxmech
