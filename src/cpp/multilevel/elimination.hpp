// The exact inverse of the coarsest level: a sparse Cholesky factorisation, by blocks.
//
// A network of struts fills in so little that thousands of aggregates can be solved this way.
#pragma once

#include "multilevel/levels.hpp"

namespace voxmech {

/// Null if the factor would have more than `most_links`. The matrix must lie on one rank.
std::unique_ptr<LevelSolver> eliminate(const Matrix& matrix, Index most_links);

} // namespace voxmech
