#if defined(VOXMECH_HEFFTE)

#include <heffte.h>

#include "grid/profile.hpp"
#include "transform/reshape.hpp"

namespace voxmech {
namespace {

using Plan = std::unique_ptr<heffte::reshape3d_base<int>>;

/// heFFTe's bounds are inclusive.
std::vector<heffte::box3d<int>> inclusive(const std::vector<Box>& boxes) {
  std::vector<heffte::box3d<int>> converted;
  for (const Box& box : boxes) {
    const Box b = box.size() > 0 ? box : Box{};
    const auto at = [](Index i) { return static_cast<int>(i); };
    converted.emplace_back(std::array{at(b.x.begin), at(b.y.begin), at(b.z.begin)},
                           std::array{at(b.x.end - 1), at(b.y.end - 1), at(b.z.end - 1)});
  }
  return converted;
}

template <class T> class HeffteReshape final : public Reshape<T> {
public:
  explicit HeffteReshape(const ReshapePlan& plan)
      : Reshape<T>(plan.far[plan.pencils.rank()], plan.far[plan.pencils.rank()].plane()),
        components_(plan.components), near_(plan.near[plan.pencils.rank()]),
        near_data_(components_ * near_.size()), far_data_(components_ * this->far().size()) {
    this->set_storage(far_data_.data());
    const auto near = inclusive(plan.near);
    const auto far = inclusive(plan.far);
    same_layout_ = heffte::match(near, far);
    auto options = heffte::default_options<heffte::backend::stock>();
    options.algorithm = heffte::reshape_algorithm::alltoallv;
    MPI_Comm comm = plan.pencils.comm();
    forward_ = heffte::make_reshape3d<heffte::backend::stock>(nullptr, near, far, comm, options);
    backward_ = heffte::make_reshape3d<heffte::backend::stock>(nullptr, far, near, comm, options);
    workspace_ = Buffer<T>(components_ * (near_.size() + this->far().size()));
  }

  ~HeffteReshape() override {
    if (mpi_is_running()) return;
    // The plans free their communicators, which aborts after MPI_Finalize.
    std::ignore = forward_.release();
    std::ignore = backward_.release();
  }

  void put(int component, Index z, Rows<T> plane) override {
    copy_rows(plane, near_.y.size(), near_.x.size(), near_plane(component, z));
  }

  void get(int component, Index z, Rows<T> plane) const override {
    copy_rows(near_plane(component, z), near_.y.size(), near_.x.size(), plane);
  }

  void exchange(bool forward) override {
    const Timer timer(Phase::communication);
    const T* from = forward ? near_data_.data() : far_data_.data();
    T* to = forward ? far_data_.data() : near_data_.data();
    if (same_layout_) {
      std::copy_n(from, near_data_.size(), to);
    } else if (const Plan& plan = forward ? forward_ : backward_) {
      plan->apply(components_, from, to, workspace_.data());
    }
  }

private:
  [[nodiscard]] Rows<T> near_plane(int component, Index z) const {
    return {near_data_.data() + component * near_.size() + (z - near_.z.begin) * near_.plane(),
            near_.x.size()};
  }

  int components_;
  Box near_;
  bool same_layout_ = false;
  Buffer<T> near_data_, far_data_, workspace_;
  Plan forward_, backward_;
};

} // namespace

template <class T> std::unique_ptr<Reshape<T>> make_heffte_reshape(const ReshapePlan& plan) {
  return std::make_unique<HeffteReshape<T>>(plan);
}

template std::unique_ptr<Reshape<float>> make_heffte_reshape(const ReshapePlan&);
template std::unique_ptr<Reshape<double>> make_heffte_reshape(const ReshapePlan&);

} // namespace voxmech

#endif
