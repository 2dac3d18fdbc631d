// The transforms by their definitions in FFTW's manual, "What FFTW Really Computes".
#pragma once

#include "support.hpp"

namespace voxmech {

/// The spectrum of `values`, which cover `nodes` from the origin.
Values direct_transform(Values values, const Box& nodes, const std::array<Axis, 3>& axes);

} // namespace voxmech
