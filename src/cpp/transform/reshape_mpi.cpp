#include <cstring>

#include "grid/profile.hpp"
#include "transform/reshape.hpp"

namespace voxmech {
namespace {

template <class T> class MpiReshape final : public Reshape<T> {
public:
  explicit MpiReshape(const ReshapePlan& plan)
      : Reshape<T>(plan.far[plan.pencils.rank()], plan.components), comm_(plan.pencils.comm()),
        components_(plan.components), near_(plan.near[plan.pencils.rank()]),
        own_(near_ & this->far()) {
    Index packed = 0;
    for (int rank = 0; rank < plan.pencils.size(); ++rank) {
      if (rank == plan.pencils.rank()) continue;
      if (const Box box = near_ & plan.far[rank]; box.size() > 0) {
        near_pieces_.push_back({rank, box, packed, planes(box, box)});
        packed += components_ * box.size();
      }
      if (const Box box = this->far() & plan.near[rank]; box.size() > 0) {
        const Index offset = this->far().offset(box.x.begin, box.y.begin, box.z.begin);
        far_pieces_.push_back({rank, box, offset, planes(box, this->far())});
      }
    }
    packed_ = Buffer<T>(packed);
  }

  ~MpiReshape() override {
    if (!mpi_is_running()) return;
    for (Piece& piece : near_pieces_) MPI_Type_free(&piece.type);
    for (Piece& piece : far_pieces_) MPI_Type_free(&piece.type);
  }

  void put(int component, Index z, const T* plane) override {
    each_run(component, z, [&](Index at, T* stored, Index count) {
      std::memcpy(stored, plane + at, count * sizeof(T));
    });
  }

  void get(int component, Index z, T* plane) const override {
    each_run(component, z, [&](Index at, const T* stored, Index count) {
      std::memcpy(plane + at, stored, count * sizeof(T));
    });
  }

  void exchange(bool forward) override {
    const Timer timer(Phase::communication);
    requests_.clear();
    for (const bool send : {false, true}) {
      const bool near = send == forward;
      for (const Piece& piece : near ? near_pieces_ : far_pieces_) {
        for (int c = 0; c < components_; ++c) {
          T* start = near ? packed(piece, c) : this->data(c) + piece.offset;
          MPI_Request* request = &requests_.emplace_back();
          if (send) {
            MPI_Isend(start, 1, piece.type, piece.rank, 1 + c, comm_, request);
            profile.transposes.add(piece.box.size() * Index{sizeof(T)});
          } else {
            MPI_Irecv(start, 1, piece.type, piece.rank, 1 + c, comm_, request);
          }
        }
      }
    }
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  }

private:
  struct Piece {
    int rank;
    Box box;
    Index offset; ///< in the packed buffer on the near side, in a component on the far side
    MPI_Datatype type;
  };

  /// A piece as its planes within an array, which keeps every MPI count small.
  static MPI_Datatype planes(const Box& piece, const Box& array) {
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_vector(static_cast<int>(piece.z.size()), static_cast<int>(piece.plane()),
                    static_cast<int>(array.plane()), sizeof(T) == 4 ? MPI_FLOAT : MPI_DOUBLE,
                    &type);
    MPI_Type_commit(&type);
    return type;
  }

  [[nodiscard]] T* packed(const Piece& piece, int component) const {
    return packed_.data() + piece.offset + component * piece.box.size();
  }

  /// Calls `copy(offset in the plane, where it is stored, count)` over a near plane.
  template <class Copy> void each_run(int component, Index z, Copy copy) const {
    const auto runs = [&](const Box& piece, const Box& array, T* data) {
      if (piece.size() == 0 || !piece.z.contains(z)) return;
      const Index rows = piece.x.size() == near_.x.size() ? piece.y.size() : 1;
      for (Index y = piece.y.begin; y < piece.y.end; y += rows) {
        copy(near_.offset(piece.x.begin, y, near_.z.begin),
             data + array.offset(piece.x.begin, y, z), rows * piece.x.size());
      }
    };
    runs(own_, this->far(), this->data(component));
    for (const Piece& piece : near_pieces_) runs(piece.box, piece.box, packed(piece, component));
  }

  MPI_Comm comm_;
  int components_;
  Box near_, own_;
  std::vector<Piece> near_pieces_, far_pieces_;
  Buffer<T> packed_;
  std::vector<MPI_Request> requests_;
};

} // namespace

template <class T> std::unique_ptr<Reshape<T>> make_mpi_reshape(const ReshapePlan& plan) {
  return std::make_unique<MpiReshape<T>>(plan);
}

template std::unique_ptr<Reshape<float>> make_mpi_reshape(const ReshapePlan&);
template std::unique_ptr<Reshape<double>> make_mpi_reshape(const ReshapePlan&);

} // namespace voxmech
