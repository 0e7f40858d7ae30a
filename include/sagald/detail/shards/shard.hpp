#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/detail/shards/pool.hpp>
#include <sagald/detail/shards/sameness.hpp>
#include <sagald/detail/shards/synchronizer.hpp>
#include <sagald/shard_statistics.hpp>
#include <utility>

namespace sagald::detail::shards {

/// All that one rank owns, but for its communicator.
template <class Model>
class Shard {
 public:
  /// `stamp` and `statistics` are those of a checkpoint, if there was one.
  Shard(Model model, const Options& options, int rank, std::uint64_t stamp = 0,
        const ShardStatistics& statistics = {})
      : model_(std::move(model)),
        options_(options),
        rank_(static_cast<std::uint64_t>(rank)),
        stamp_(stamp),
        statistics_(statistics),
        pool_(model_, own_options()),
        position_(pool_.sampler().position()) {
    pool_.take_counts(statistics);
  }

  Model& model() { return model_; }
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] const ShardStatistics& statistics() const { return statistics_; }
  [[nodiscard]] const Eigen::VectorXd& position() const { return position_; }

  /// Tells this synchronisation from those of other times and other runs. It is the same on every rank.
  [[nodiscard]] std::uint64_t stamp() const { return stamp_; }

  /// What `forget` has multiplied the weights by since then.
  [[nodiscard]] double factor() const { return factor_; }

  void forget(double factor) {
    model_.forget(factor);
    factor_ *= factor;
    forgetful_ = forgetful_ || factor < 1;
  }

  const Eigen::VectorXd& draw() {
    if (!std::exchange(drawn_ahead_, false)) pool_.sampler().draw();
    const Statistics& latest = pool_.sampler().statistics();
    const std::uint64_t draws = statistics_.draws + 1;
    const std::uint64_t unhealthy_draws = statistics_.unhealthy_draws + (latest.healthy() ? 0 : 1);
    static_cast<Statistics&>(statistics_) = latest;
    statistics_.draws = draws;
    statistics_.unhealthy_draws = unhealthy_draws;
    return position_ = pool_.sampler().position();
  }

  void synchronize(Communicator& ranks) {
    try {
      take_in(ranks);
    } catch (...) {
      record(ranks.traffic());
      throw;
    }
    record(ranks.traffic());
  }

  void record(const Traffic& traffic) {
    statistics_.rounds = traffic.rounds;
    statistics_.bytes_sent = traffic.bytes_sent;
    statistics_.bytes_received = traffic.bytes_received;
  }

 private:
  /// Rank 0 of a new sampler keeps the seed, so that one rank draws as an `OnlineSagaLD` does.
  [[nodiscard]] Options own_options() const {
    Options own = options_;
    if (rank_ > 0 || stamp_ > 0 || statistics_.draws > 0) own.seed = mix(own_seed(), statistics_.draws);
    return own;
  }

  [[nodiscard]] std::uint64_t own_seed() const { return mix(mix(options_.seed, rank_), stamp_); }

  /// Of a spread of the new rows; small enough for the ranks' to add exactly in a double.
  [[nodiscard]] double digest(std::size_t first) const {
    constexpr std::size_t kRowsRead = 64;
    constexpr unsigned kUnusedBits = 34;
    std::uint64_t digest = mix(rank_, model_.size());
    RowReader read;
    for (std::size_t k = first; k < model_.size(); k += 1 + (model_.size() - first) / kRowsRead) {
      const StoredRow row = read(model_, k);
      const std::array<double, 4> numbers{sum_of(row.x), row.y, row.weight, row.offset};
      std::array<std::uint64_t, 4> words{};
      std::memcpy(&words, &numbers, sizeof words);
      for (const std::uint64_t word : words) digest = mix(digest, word);
    }
    return static_cast<double>(digest >> kUnusedBits);
  }

  /// Returns the factor that all ranks have forgotten by.
  double agree_on_forgetting(Communicator& ranks) {
    constexpr double kRounding = 1e-9;
    std::array<double, 3> most{factor_, -factor_, forgetful_ ? 1.0 : 0.0};
    ranks.greatest(most.data(), most.size());
    if (most[0] + most[1] > kRounding * most[0]) {
      throw InvalidArgument("since the last synchronize, one rank has forgotten by a factor of " +
                            to_text(-most[1]) + " and another by " + to_text(most[0]) +
                            "; all ranks must call forget alike");
    }
    forgetful_ = most[2] > 0;
    return most[0];
  }

  void take_in(Communicator& ranks) {
    const double factor = agree_on_forgetting(ranks);
    const Progress progress = factor > 0 ? progress_ : Progress();
    const auto rows_from = [&](std::size_t first) { return static_cast<double>(model_.size() - first); };
    std::array<double, 4> sums{rows_from(0), rows_from(progress.summarised), rows_from(progress.pooled),
                               digest(progress.pooled)};
    ranks.sum(sums.data(), sums.size());
    const auto [rows, unsummarised, unpooled, digests] = sums;
    if (unpooled > 0 || factor < 1) renew_pool(ranks, {rows, unsummarised, factor, forgetful_}, progress);
    stamp_ = mix(stamp_, static_cast<std::uint64_t>(digests));
    ++statistics_.synchronizations;
  }

  void renew_pool(Communicator& ranks, const Census& census, const Progress& progress) {
    std::uint64_t evaluations = 0;
    Synchronizer<Model> synchronizer(ranks, model_, pool_, progress, census, own_seed(), evaluations);
    pool_ = synchronizer.run();
    progress_ = synchronizer.progress();
    factor_ = 1;
    drawn_ahead_ = true;

    const Negligible& dropped = synchronizer.negligible();
    model_.keep_last(model_.size() - dropped.own);
    progress_.summarised -= std::min(progress_.summarised, dropped.own);
    progress_.pooled -= dropped.own;

    statistics_.gradient_calls = Access::data(pool_.sampler()).statistics.gradient_calls += evaluations;
    statistics_.pool_size = pool_.size();
    statistics_.rows = static_cast<std::uint64_t>(census.rows - dropped.all);
  }

  Model model_;
  Options options_;
  std::uint64_t rank_;
  std::uint64_t stamp_;
  ShardStatistics statistics_;
  Pool<Model> pool_;
  Eigen::VectorXd position_;
  Progress progress_;
  double factor_ = 1;
  bool forgetful_ = false;
  bool drawn_ahead_ = false;  // A synchronisation proves its fit by a draw, which the user gets next.
};

template <class Model>
struct Rank {
  Communicator ranks;
  Shard<Model> shard;
};

template <class Model>
Rank<Model> join(Model model, MPI_Comm parent, const Options& options) {
  Communicator ranks(parent);
  require_same(ranks, model, options);
  std::optional<Shard<Model>> shard;
  together(ranks, [&] { shard.emplace(std::move(model), options, ranks.rank()); });
  shard->record(ranks.traffic());
  return {std::move(ranks), std::move(*shard)};
}

}  // namespace sagald::detail::shards
