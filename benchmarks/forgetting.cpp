// Streams that never end: the cost and the memory of `forget` and `keep_last`, and the cost of a new
// coefficient.
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <exception>
#include <functional>
#include <iostream>
#include <sagald/checkpoint.hpp>
#include <stdexcept>
#include <streambuf>
#include <string>
#include <utility>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"

namespace sagald::bench {
namespace {

enum class Recall { everything, fading, window };

/// A class derived from a regression is a user's own model, so only its gradients are used.
struct ErasingGradients : LogisticRegression {
  using LogisticRegression::LogisticRegression;
  void erase_oldest(std::size_t count) { keep_last(size() - count); }
};

/// A sampler that forgets before every row, so that its rows come to weigh `length` in all.
template <class Model = LogisticRegression>
struct Forgetful {
  Forgetful(Index dimension, Recall how, Index rows)
      : sampler(Model(dimension, 1)), recall(how), length(rows) {}

  void add(const Row& x, double y) {
    if (recall == Recall::fading) sampler.forget(1 - 1 / static_cast<double>(length));
    if (recall == Recall::window) sampler.keep_last(static_cast<std::size_t>(length) - 1);
    sampler.add(x, y);
  }

  void observe(const Row& x, double y) {
    add(x, y);
    sampler.draw();
  }

  [[nodiscard]] const VectorXd& position() const { return sampler.position(); }
  [[nodiscard]] const Statistics& statistics() const { return sampler.statistics(); }

  OnlineSagaLD<Model> sampler;
  Recall recall;
  Index length;
};

class ByteCounter : public std::streambuf {
 public:
  [[nodiscard]] double count() const { return static_cast<double>(count_); }

 private:
  std::streamsize xsputn(const char* /*bytes*/, std::streamsize size) override {
    count_ += size;
    return size;
  }

  int_type overflow(int_type /*byte*/) override {
    ++count_;
    return 0;
  }

  std::streamsize count_ = 0;
};

/// A process's peak memory never falls, so each measure of it gets a process.
void in_own_process(const std::function<void()>& work) {
  release_free_memory();
  const pid_t child = fork();
  if (child == 0) {
    try {
      work();
    } catch (const std::exception& error) {
      std::cerr << error.what() << '\n';
      std::_Exit(1);
    }
    std::_Exit(0);
  }
  int status = 1;
  if (child < 0 || waitpid(child, &status, 0) != child || status != 0)
    throw std::runtime_error("a measure of memory failed");
}

/// Rows go in lumps, so each figure is the greatest so far, of a hundred looks at each size.
void print_memory(const std::string& name, Recall recall, Index length, Index t) {
  constexpr Index kLooks = 100;
  constexpr double kMegabyte = 1e6;
  Forgetful<> stream(kPaperDimension, recall, length);
  RowSource source(kPaperDimension);
  std::size_t held = 0;
  double checkpoint = 0;
  Index done = 0;
  for (const Index rows : {t, 10 * t}) {
    for (; done < rows; done += rows / kLooks) {
      source.seconds_to_observe(stream, rows / kLooks);
      ByteCounter bytes;
      std::ostream out(&bytes);
      save(stream.sampler, out);
      checkpoint = std::max(checkpoint, bytes.count());
      held = std::max(held, stream.sampler.model().size());
    }
    print_row({rows == t ? name : "", whole(rows), whole(held), figure(peak_bytes() / kMegabyte),
               figure(checkpoint / kMegabyte), whole(stream.statistics().unhealthy_draws)});
  }
}

void flat_memory(Index length, Index t) {
  start_table("Memory, with an effective length of " + whole(length) + " rows",
              {"Before every row", "Rows so far", "Rows held", "Process, MB", "Checkpoint, MB", "Flagged"});
  in_own_process([=] { print_memory("`forget`", Recall::fading, length, t); });
  in_own_process([=] { print_memory("`keep_last`", Recall::window, length, t); });
}

constexpr Index kForgettingRounds = 20;

/// Turns over `length` rows in the steady state: old rows are dropped as fast as new ones come. Without
/// forgetting, they are over the rows from 3/4 to 5/4 of `length`.
template <class Model>
Turn steady(Index dimension, Recall recall, Index length) {
  Forgetful<Model> stream(dimension, recall, length);
  RowSource source(dimension);
  const Index slice = length / kForgettingRounds;
  Index rows = 0;
  const auto settled = [&] {
    if (recall == Recall::everything) return rows >= length / 2;
    return rows - static_cast<Index>(stream.sampler.model().size()) > length;
  };
  for (; !settled(); rows += slice) {
    source.fill(stream, slice);
    stream.sampler.draw();
  }
  source.seconds_to_observe(stream, length / 4);
  return observing(std::move(stream), source, recall == Recall::everything ? length / 2 : length, slice);
}

template <class Model>
void forgetting_cost(const std::string& kind, const std::vector<std::pair<Index, Index>>& sizes) {
  start_table("Microseconds for a row and its draw, " + kind,
              {"Coefficients", "Effective length", "Without", "`forget`", "Ratio", "`keep_last`", "Ratio"});
  for (const auto& [dimension, length] : sizes) {
    const std::vector<Cost> costs =
        in_turns(kForgettingRounds, {steady<Model>(dimension, Recall::everything, length),
                                     steady<Model>(dimension, Recall::fading, length),
                                     steady<Model>(dimension, Recall::window, length)});
    Cells cells{whole(dimension), whole(length), figure(1e6 * costs[0].seconds)};
    for (const Cost& cost : {costs[1], costs[2]}) {
      cells.insert(cells.end(), {figure(1e6 * cost.seconds), against(cost.seconds / costs[0].seconds, 3)});
    }
    print_row(cells);
  }
}

void growth_cost(const std::vector<Index>& dimensions, Index t) {
  constexpr Index kRows = 20;
  start_table("Microseconds to add a coefficient after " + whole(t) + " rows",
              {"Coefficients", "`add_coefficient`", "The next row and its draw",
               "An ordinary row and its draw", "A new sampler's first draw"});
  for (const Index dimension : dimensions) {
    DefaultSampler start(LogisticRegression(dimension, 1));
    RowSource source(dimension);
    skip_to(start, source, t, 1000);
    DefaultSampler sampler = start;
    const auto ordinary = [&] {
      sampler = start;
      source.seconds_to_observe(sampler, kRows);
      return cost_per_row(sampler, source, kRows);
    };
    const auto next_row = [&] {
      const Stream row = source.next(1);
      VectorXd x = VectorXd::Ones(dimension + 1);
      x.head(dimension) = row.x;
      return Cost{seconds_for([&] { sampler.observe(x, row.y[0]); })};
    };
    const std::vector<Cost> costs =
        in_turns(5, {ordinary, timed([&] { sampler.add_coefficient(0, 1); }), next_row,
                     timed([&] { DefaultSampler(sampler.model()).draw(); })});
    print_row({whole(dimension), figure(1e6 * costs[1].seconds), figure(1e6 * costs[2].seconds),
               figure(1e6 * costs[0].seconds), figure(1e6 * costs[3].seconds)});
  }
}

}  // namespace

void run_forgetting(const Settings& settings) {
  if (settings.wants("memory"))
    flat_memory(settings.quick ? 1000 : 10'000, settings.quick ? 50'000 : 1'000'000);
  if (settings.wants("cost")) {
    std::vector<std::pair<Index, Index>> sizes{{21, 100}, {21, 1000}, {21, 10'000}};
    if (!settings.quick) sizes.insert(sizes.end(), {{21, 100'000}, {200, 1000}, {200, 10'000}});
    forgetting_cost<LogisticRegression>("in a regression", sizes);
  }
  if (settings.wants("gradients")) {
    std::vector<std::pair<Index, Index>> sizes{{21, 1000}};
    if (!settings.quick) sizes.emplace_back(21, 30'000);
    forgetting_cost<ErasingGradients>("with gradients only", sizes);
  }
  if (settings.wants("growth")) growth_cost({21, 200}, settings.quick ? 10'000 : 100'000);
}

}  // namespace sagald::bench
