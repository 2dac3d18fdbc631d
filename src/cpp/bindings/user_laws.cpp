#include <exception>
#include <limits>
#include <utility>

#include "bindings/bindings.hpp"
#include "laws/external/external.hpp"

namespace voxmech {
namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// Its callback gets copies, which a user may keep, and returns the stress, the state, the
/// energies and the tangent or None; or None alone for a smaller step.
class PythonLaw final : public PointLaw {
public:
  PythonLaw(py::function callback, std::vector<double> initial)
      : callback_(std::move(callback)), initial_(std::move(initial)) {}

  [[nodiscard]] std::vector<double> initial_state() const override { return initial_; }
  [[nodiscard]] Index batch_voxels() const override { return 4096; }

  bool update(const Points& points) override {
    pending_ = nullptr;
    try {
      const Index n = points.count;
      const Index width = std::ssize(initial_);
      const auto tensors = [n](const double* values) {
        return Array({n, Index{3}, Index{3}}, values);
      };
      const py::object result = callback_(
          tensors(points.gradient), tensors(points.old_gradient), tensors(points.old_stress),
          Array({n, width}, points.old_state), Array({n, Index{3}}, points.energies), points.time,
          points.dt, Array(n, points.old_temperature), Array(n, points.temperature),
          points.tangent != nullptr);
      if (result.is_none()) return false;
      const auto [stress, state, energies, tangent] =
          result.cast<std::tuple<Array, Array, Array, std::optional<Array>>>();
      store(stress, 9 * n, points.stress);
      store(state, width * n, points.state);
      store(energies, 3 * n, points.energies);
      if (tangent && points.tangent != nullptr) store(*tangent, 81 * n, points.tangent);
      return true;
    } catch (...) {
      pending_ = std::current_exception();
      return false;
    }
  }

  void raise_pending() override {
    if (pending_) std::rethrow_exception(std::exchange(pending_, nullptr));
  }

private:
  static void store(const Array& array, Index size, double* to) {
    if (array.size() != size) throw std::invalid_argument("a law's result has the wrong size");
    std::copy_n(array.data(), size, to);
  }

  py::function callback_;
  std::vector<double> initial_;
  std::exception_ptr pending_;
};

/// The stresses and the tangents of a first step to these gradients, or nothing if the law refuses
/// it. It also tells whether the law knows its energy.
std::optional<std::array<std::vector<double>, 2>> first_step(PointLaw& law, const Array& gradients,
                                                             double dt) {
  const Index count = gradients.size() / 9;
  const std::vector<double> initial = law.initial_state();
  const std::vector<double> zeros(9 * count);
  std::vector<double> old_state;
  for (Index n = 0; n < count; ++n)
    old_state.insert(old_state.end(), initial.begin(), initial.end());
  std::vector<double> state = old_state;
  std::vector<double> stress = zeros;
  std::vector<double> energies(3 * count);
  std::vector<double> tangent(81 * count, std::numeric_limits<double>::quiet_NaN());
  const Points points{count,
                      dt,
                      dt,
                      zeros.data(),
                      zeros.data(),
                      old_state.data(),
                      gradients.data(),
                      stress.data(),
                      state.data(),
                      tangent.data(),
                      energies.data(),
                      zeros.data(),
                      zeros.data()};
  if (!law.update(points)) return std::nullopt;
  law.knows_energy = std::ranges::any_of(energies, [](double x) { return x > 0; });
  return std::array{stress, tangent};
}

} // namespace

void bind_user_laws(py::module_& module) {
  using namespace external;
  py::class_<PointLaw, std::shared_ptr<PointLaw>>(module, "PointLaw")
      .def("first_step", &first_step)
      .def("raise_pending", &PointLaw::raise_pending)
      .def("complaint", [](const PointLaw& law) { return py::bytes(law.complaint()); });
  py::class_<Routine>(module, "Routine")
      .def(py::init<Address, Kinematics, std::vector<double>, std::vector<double>, bool>());
  py::class_<Override>(module, "Override")
      .def(py::init([](std::string name, int type, Address setter, double value, double fallback) {
        return Override{std::move(name), static_cast<Override::Type>(type), setter, value,
                        fallback};
      }));
  module.def("python_law",
             [](py::function callback, std::vector<double> initial) -> std::shared_ptr<PointLaw> {
               return std::make_shared<PythonLaw>(std::move(callback), std::move(initial));
             });
  module.def("mfront_law", &mfront_law);
  module.def("umat_law", &umat_law);
  module.def("call_fortran", &call_fortran);
  module.attr("stop_fortran") = reinterpret_cast<Address>(&stop_fortran);
  module.def("oriented", &oriented);
}

} // namespace voxmech
