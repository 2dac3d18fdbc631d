#include <atomic>
#include <utility>

#include "grid/profile.hpp"
#include "grid/shared_memory.hpp"
#include "transform/reshape.hpp"

namespace voxmech {
namespace {

/// A near piece is put straight into its far array where that is this rank's own or can be mapped.
/// Its message then only says that it is there. The other pieces are packed and sent.
template <class T> class MpiReshape final : public Reshape<T> {
public:
  MpiReshape(const ReshapePlan& plan, bool shared)
      : Reshape<T>(plan.far[plan.pencils.rank()], padded<T>(plan.far[plan.pencils.rank()].plane())),
        comm_(plan.pencils.comm()), components_(plan.components), shared_(shared),
        near_(plan.near[plan.pencils.rank()]), own_(near_ & this->far()),
        private_(room(this->far())) {
    this->set_storage(private_.data());
    Index packed = 0;
    for (int rank = 0; rank < plan.pencils.size(); ++rank) {
      if (rank == plan.pencils.rank()) continue;
      if (const Box box = near_ & plan.far[rank]; box.size() > 0) {
        near_pieces_.push_back({rank, box, planes(box, box.plane()), packed, plan.far[rank]});
        packed += components_ * box.size();
      }
      if (const Box box = this->far() & plan.near[rank]; box.size() > 0)
        far_pieces_.push_back({rank, box, planes(box, this->plane_stride())});
    }
    packed_ = Buffer<T>(packed);
  }

  ~MpiReshape() override {
    if (!mpi_is_running()) return;
    for (Piece& piece : near_pieces_) MPI_Type_free(&piece.type);
    for (Piece& piece : far_pieces_) MPI_Type_free(&piece.type);
  }

  void open() override {
    if (!std::exchange(introduced_, true)) introduce();
    if (at_far_side_) exchange(false); // the others may still be at work on their far arrays
  }

  void put(int component, Index z, Rows<T> plane) override {
    each_block(component, z, plane, [](Rows<T> near, const Box& piece, Rows<T> stored) {
      copy_rows(near, piece.y.size(), piece.x.size(), stored);
    });
  }

  void get(int component, Index z, Rows<T> plane) const override {
    each_block(component, z, plane, [](Rows<T> near, const Box& piece, Rows<T> stored) {
      copy_rows(stored, piece.y.size(), piece.x.size(), near);
    });
  }

  void exchange(bool forward) override {
    const Timer timer(Phase::communication);
    at_far_side_ = forward;
    std::atomic_thread_fence(std::memory_order_release);
    communicate(forward, [&](const Piece& piece, bool near, auto post) {
      for (int c = 0; c < components_; ++c) {
        if (near == forward) profile.transposes.add(piece.box.size() * Index{sizeof(T)});
        if (piece.mapped == 0)
          post((near ? packed(piece, c) : in_far(piece.box, c)), 1, piece.type);
      }
      if (piece.mapped != 0) post(nullptr, 0, MPI_BYTE);
    });
    std::atomic_thread_fence(std::memory_order_acquire);
  }

private:
  struct Piece {
    int rank;
    Box box;
    MPI_Datatype type;
    Index offset = 0;      ///< of a near piece: in the packed buffer
    Box array{};           ///< likewise: the far box that it goes to,
    SharedMemory memory{}; ///< and its array,
    SharedMemory::Name name{};
    char mapped = 0;
  };

  [[nodiscard]] Index room(const Box& far) const {
    return components_ * far.z.size() * padded<T>(far.plane());
  }

  /// A piece as its planes within an array, which keeps every MPI count small.
  static MPI_Datatype planes(const Box& piece, Index stride) {
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_vector(static_cast<int>(piece.z.size()), static_cast<int>(piece.plane()),
                    static_cast<int>(stride), sizeof(T) == 4 ? MPI_FLOAT : MPI_DOUBLE, &type);
    MPI_Type_commit(&type);
    return type;
  }

  /// Calls `describe(piece, whether it is near, post)`, which posts its buffers, and waits.
  template <class Describe> void communicate(bool forward, Describe describe) {
    requests_.clear();
    for (const bool send : {false, true}) {
      for (Piece& piece : send == forward ? near_pieces_ : far_pieces_) {
        describe(piece, send == forward, [&](void* data, int count, MPI_Datatype type) {
          MPI_Request* request = &requests_.emplace_back();
          send ? MPI_Isend(data, count, type, piece.rank, 1, comm_, request)
               : MPI_Irecv(data, count, type, piece.rank, 1, comm_, request);
        });
      }
    }
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  }

  /// Offers the far array to the ranks that fill it, and maps theirs. Its name exists only so long.
  void introduce() {
    if (shared_ && !far_pieces_.empty())
      memory_ = SharedMemory::create(room(this->far()) * sizeof(T));
    communicate(false, [&](Piece& piece, bool near, auto post) {
      if (!near) piece.name = memory_.name();
      post(piece.name.data(), sizeof piece.name, MPI_CHAR);
    });
    for (Piece& piece : near_pieces_) {
      if (shared_) piece.memory = SharedMemory::open(piece.name, room(piece.array) * sizeof(T));
      piece.mapped = piece.memory.data() != nullptr ? 1 : 0;
    }
    communicate(true, [](Piece& piece, bool, auto post) { post(&piece.mapped, 1, MPI_CHAR); });
    memory_.close();
    if (std::ranges::any_of(far_pieces_, &Piece::mapped)) {
      this->set_storage(static_cast<T*>(memory_.data()));
      private_ = {};
    } else {
      memory_ = {};
    }
  }

  [[nodiscard]] T* packed(const Piece& piece, int component) const {
    return packed_.data() + piece.offset + component * piece.box.size();
  }

  [[nodiscard]] T* in_far(const Box& piece, int component) const {
    const Box& far = this->far();
    return this->plane(component, piece.z.begin) +
           far.offset(piece.x.begin, piece.y.begin, far.z.begin);
  }

  /// Calls `copy(rows of the near plane, piece, where they are stored)`.
  template <class Copy> void each_block(int component, Index z, Rows<T> plane, Copy copy) const {
    const auto block = [&](const Box& piece, const Box& array, void* data, Index stride) {
      if (piece.size() == 0 || !piece.z.contains(z)) return;
      const Index first = (component * array.z.size() + z - array.z.begin) * stride +
                          array.offset(piece.x.begin, piece.y.begin, array.z.begin);
      copy({plane[piece.y.begin - near_.y.begin] + piece.x.begin - near_.x.begin, plane.stride},
           piece, {static_cast<T*>(data) + first, array.x.size()});
    };
    block(own_, this->far(), this->plane(0, this->far().z.begin), this->plane_stride());
    for (const Piece& piece : near_pieces_) {
      if (piece.mapped != 0) {
        block(piece.box, piece.array, piece.memory.data(), padded<T>(piece.array.plane()));
      } else {
        block(piece.box, piece.box, packed(piece, 0), piece.box.plane());
      }
    }
  }

  MPI_Comm comm_;
  int components_;
  bool shared_, introduced_ = false, at_far_side_ = false;
  Box near_, own_;
  std::vector<Piece> near_pieces_, far_pieces_;
  Buffer<T> private_, packed_;
  SharedMemory memory_;
  std::vector<MPI_Request> requests_;
};

} // namespace

template <class T>
std::unique_ptr<Reshape<T>> make_mpi_reshape(const ReshapePlan& plan, bool shared) {
  return std::make_unique<MpiReshape<T>>(plan, shared);
}

template std::unique_ptr<Reshape<float>> make_mpi_reshape(const ReshapePlan&, bool);
template std::unique_ptr<Reshape<double>> make_mpi_reshape(const ReshapePlan&, bool);

} // namespace voxmech
