// The discrete Green operators (paper, section 2.6): the displacement of a uniform reference
// medium under a nodal force.
#pragma once

#include "grid/grid.hpp"

namespace voxmech {

/// Twice the medium's energy is alpha |grad u|^2 + beta (div u)^2 + shift |u|^2 at the scheme's
/// points, with the hourglass energy of HEX1S for the Lame constants beta - alpha and alpha.
/// C0 is all of its symbol, B0 its diagonal, and 2 mu0 is B0 with beta = 0. On a scalar grid, that
/// last one with HEX8 is the medium of a `Diffusion`.
struct Medium {
  double alpha = 1;
  double beta = 0;
  bool coupled = false; ///< C0
  double shift = 0;     ///< holds the zero-energy modes, where something besides the faces does
};

/// Whether the faces are normal-mixed, as C0 needs.
bool allows_coupling(const Extensions& extensions);

/// An application has two halves, so that a solver can choose how to add the result from the work.
class Green {
public:
  struct Analysis {
    double work = 0;       ///< of the force on its displacement
    double unresisted = 0; ///< the squared force norm of the zero-energy modes, which are dropped
  };

  virtual ~Green() = default;

  /// Takes the nodal part of a force. `norm` is its rough size, by `force_product`, and keeps the
  /// numbers within the range of single precision. Collective.
  virtual Analysis analyse(const Field& force, const Medium& medium, double norm) = 0;
  /// out = keep * out + the displacement of the last force analysed, with its halo. Collective.
  virtual void synthesise(Field& out, double keep) = 0;
  virtual void synthesise(SingleField& out, double keep) = 0;
};

/// Solvers use the operator as a preconditioner, so single precision does not limit their answer.
std::unique_ptr<Green> make_green(std::shared_ptr<const Grid> grid, Scheme scheme,
                                  bool single_precision);

} // namespace voxmech
