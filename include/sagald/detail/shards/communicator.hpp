#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <sagald/errors.hpp>
#include <string>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// What this rank has handed to collectives and got from them, without MPI's own framing and relaying.
struct Traffic {
  std::uint64_t rounds = 0;
  std::uint64_t bytes_sent = 0;
  std::uint64_t bytes_received = 0;
};

/// A private duplicate of the user's communicator, so that no message of theirs can meet one of ours.
class Communicator {
 public:
  explicit Communicator(MPI_Comm parent) {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0 || finalized())
      throw InvalidArgument("a sharded sampler must be made between MPI_Init and MPI_Finalize");
    if (parent == MPI_COMM_NULL) throw InvalidArgument("the communicator is MPI_COMM_NULL");
    int between_groups = 0;
    check(MPI_Comm_test_inter(parent, &between_groups));
    if (between_groups != 0) throw InvalidArgument("the communicator must not be an intercommunicator");
    check(MPI_Comm_rank(parent, &rank_));
    check(MPI_Comm_size(parent, &size_));
    check(MPI_Comm_dup(parent, &handle_));
  }

  Communicator(Communicator&& other) noexcept { *this = std::move(other); }

  Communicator& operator=(Communicator&& other) noexcept {
    std::swap(handle_, other.handle_);
    rank_ = other.rank_;
    size_ = other.size_;
    traffic_ = other.traffic_;
    return *this;
  }

  /// A sampler in `main` often outlives `MPI_Finalize`.
  ~Communicator() {
    if (handle_ != MPI_COMM_NULL && !finalized()) MPI_Comm_free(&handle_);
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const Traffic& traffic() const { return traffic_; }
  void set_traffic(const Traffic& traffic) { traffic_ = traffic; }

  void sum(double* values, std::size_t count) { reduce(values, count, MPI_SUM); }
  void greatest(double* values, std::size_t count) { reduce(values, count, MPI_MAX); }

  void broadcast(double* values, std::size_t count, int root = 0) {
    broadcast(values, count, MPI_DOUBLE, root);
  }

  void broadcast(std::string& text, int root = 0) {
    auto length = static_cast<double>(text.size());
    broadcast(&length, 1, root);
    text.resize(static_cast<std::size_t>(length));
    broadcast(text.data(), text.size(), MPI_CHAR, root);
  }

  /// Where each rank's records go among those of all.
  struct Layout {
    std::vector<int> counts;
    std::vector<int> starts;
    std::size_t total = 0;
  };

  /// Throws on every rank, or on none.
  Layout lay_out(std::size_t records) {
    const auto ranks = static_cast<std::size_t>(size_);
    const std::uint64_t own = records;
    std::vector<std::uint64_t> counts(ranks);
    begin_round(sizeof own, ranks * sizeof own);
    check(MPI_Allgather(&own, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, handle_));
    Layout layout;
    for (const std::uint64_t count : counts) {
      layout.starts.push_back(narrow(layout.total));
      layout.counts.push_back(narrow(count));
      layout.total += count;
    }
    return layout;
  }

  /// Fills `all` with every rank's records of `width` numbers, in the order of the ranks.
  void gather(const Layout& layout, std::size_t width, const double* own, double* all) {
    const int count = layout.counts[static_cast<std::size_t>(rank_)];
    begin_round(static_cast<std::size_t>(count) * width * sizeof(double),
                layout.total * width * sizeof(double));
    MPI_Datatype record = MPI_DATATYPE_NULL;  // MPI counts in ints, which numbers would outgrow first.
    check(MPI_Type_contiguous(narrow(width), MPI_DOUBLE, &record));
    check(MPI_Type_commit(&record));
    const int status =
        MPI_Allgatherv(own, count, record, all, layout.counts.data(), layout.starts.data(), record, handle_);
    MPI_Type_free(&record);
    check(status);
  }

 private:
  static bool finalized() {
    int ended = 0;
    MPI_Finalized(&ended);
    return ended != 0;
  }

  /// Only under `MPI_ERRORS_RETURN` does a failed call come back at all.
  static void check(int status) {
    if (status == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING + 1> text{};
    int length = 0;
    MPI_Error_string(status, text.data(), &length);
    throw Error(std::string("an MPI call failed: ") + text.data());
  }

  static int narrow(std::uint64_t count) {
    if (count > INT_MAX) throw Error(std::to_string(count) + " items are more than one MPI message holds");
    return static_cast<int>(count);
  }

  void begin_round(std::size_t sent, std::size_t received) {
    if (finalized()) throw Error("ranks cannot communicate after MPI_Finalize");
    ++traffic_.rounds;
    traffic_.bytes_sent += sent;
    traffic_.bytes_received += received;
  }

  void reduce(double* values, std::size_t count, MPI_Op operation) {
    begin_round(count * sizeof(double), count * sizeof(double));
    check(MPI_Allreduce(MPI_IN_PLACE, values, narrow(count), MPI_DOUBLE, operation, handle_));
  }

  template <class T>
  void broadcast(T* values, std::size_t count, MPI_Datatype type, int root) {
    const std::size_t bytes = count * sizeof(T);
    begin_round(rank_ == root ? bytes : 0, rank_ == root ? 0 : bytes);
    check(MPI_Bcast(values, narrow(count), type, root, handle_));
  }

  MPI_Comm handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  Traffic traffic_;
};

}  // namespace sagald::detail::shards
