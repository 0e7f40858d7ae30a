#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <mpi.h>

#include <Eigen/Core>
#include <cstddef>
#include <filesystem>
#include <istream>
#include <ostream>
#include <sagald/checkpoint.hpp>
#include <sagald/detail/shards/checkpoint_set.hpp>
#include <sagald/detail/shards/sameness.hpp>
#include <sagald/detail/shards/shard.hpp>
#include <sagald/models/regression.hpp>
#include <sagald/shard_statistics.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// The only header that needs MPI. docs/shards.md has the method.
namespace sagald {

/// One posterior of rows that are spread over the ranks of a communicator. A collective call must be made by
/// every rank, and throws on all of them or on none. It can be moved, but not copied.
template <class Model>
class ShardedSagaLD {
  static_assert(detail::kIsRegression<Model>,
                "sagald: `ShardedSagaLD` needs a dense regression of one predictor");

 public:
  /// Collective. Any rows in `model` are this rank's. Ranks must agree on all else in it, and on the
  /// tolerance. Their draws are independent, whatever their seeds.
  ShardedSagaLD(Model model, MPI_Comm communicator, const Options& options = {})
      : data_(detail::shards::join(std::move(model), communicator, options)) {}

  /// This rank's rows.
  [[nodiscard]] const Model& model() const { return data_.shard.model(); }
  [[nodiscard]] const Options& options() const { return data_.shard.options(); }
  [[nodiscard]] const ShardStatistics& statistics() const { return data_.shard.statistics(); }

  /// The latest draw; zero before the first.
  [[nodiscard]] const Eigen::VectorXd& position() const { return data_.shard.position(); }

  /// Local. Hands one row to the model's `add`. No draw sees it before the next `synchronize`.
  template <class... Observation>
  void add(Observation&&... observation) {
    data_.shard.model().add(std::forward<Observation>(observation)...);
  }

  template <class... Observations>
  void add_rows(Observations&&... observations) {
    data_.shard.model().add_rows(std::forward<Observations>(observations)...);
  }

  /// Local, but all ranks must have forgotten by the same factor when they next synchronize. Multiplies the
  /// weight of every row so far by `factor`, from 0 to 1.
  void forget(double factor) { data_.shard.forget(factor); }

  /// Collective. If it throws, every rank keeps its rows, and draws as it did before.
  void synchronize() { data_.shard.synchronize(data_.ranks); }

  /// Local. From the posterior of all ranks' rows as of the last `synchronize`; before the first, from the
  /// prior. The reference holds until the next draw.
  const Eigen::VectorXd& draw() { return data_.shard.draw(); }

  /// `count` further draws, one a column.
  Eigen::MatrixXd draws(Eigen::Index count) { return detail::collect_draws(*this, count); }

 private:
  friend struct detail::Access;

  detail::shards::Rank<Model> data_;
};

/// Local. Writes this rank's rows, so each rank needs a stream or a path of its own. Checkpoints that all
/// ranks save between the same two synchronisations are a set.
template <class Model>
void save(const ShardedSagaLD<Model>& sampler, std::ostream& out, std::string_view note = {}) {
  detail::shards::write_member(detail::checkpoint::buffer_of(out), detail::Access::data(sampler), note);
}

template <class Model>
void save(const ShardedSagaLD<Model>& sampler, const std::filesystem::path& path,
          std::string_view note = {}) {
  detail::checkpoint::write_file(path, [&](std::streambuf& file) {
    detail::shards::write_member(file, detail::Access::data(sampler), note);
  });
}

/// Collective. Each rank loads one checkpoint of a set, and gets its note. Ends with a `synchronize`. If it
/// throws, every rank's sampler is untouched.
template <class Model>
std::string load(ShardedSagaLD<Model>& sampler, std::istream& in) {
  return detail::shards::load_own(detail::Access::data(sampler), [&](std::size_t /*file*/) {
    return detail::shards::read_member(detail::checkpoint::buffer_of(in), sampler.model());
  });
}

template <class Model>
std::string load(ShardedSagaLD<Model>& sampler, const std::filesystem::path& path) {
  return detail::shards::load_own(detail::Access::data(sampler), [&](std::size_t /*file*/) {
    return detail::shards::read_member(path, sampler.model());
  });
}

/// Collective. The same for any number of ranks, each of which names all the files of the set, in one order.
/// Returns their notes in that order.
template <class Model>
std::vector<std::string> load_set(ShardedSagaLD<Model>& sampler,
                                  const std::vector<std::filesystem::path>& paths) {
  return detail::shards::load_all(detail::Access::data(sampler), paths.size(), [&](std::size_t file) {
    return detail::shards::read_member(paths[file], sampler.model());
  });
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
