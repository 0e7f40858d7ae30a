// Google Benchmark over the kernels and over `observe`. Each case counts items, and its label names them.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/policy/paper.hpp>
#include <string>

#include "measure.hpp"
#include "rivals/plain.hpp"

namespace sagald::bench {
namespace {

constexpr Index kBlockRows = 256;
constexpr std::size_t kPaperSteps = 1000;

/// `make()` sets a case up, untimed, and returns the work of one iteration.
template <class Make>
auto* add_case(const std::string& name, Index items, const char* item, const Make& make) {
  return benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    auto work = make();
    for ([[maybe_unused]] const auto iteration : state) {
      work();
      benchmark::ClobberMemory();
    }
    state.SetItemsProcessed(state.iterations() * items);
    state.SetLabel(item);
  });
}

struct Workspace {
  Random random;
  detail::Tiles tiles;
  VectorXd by_row = testing::normal_matrix(kBlockRows, 1, random);
  VectorXd by_column;
  VectorXd out{kBlockRows};

  explicit Workspace(Index columns) : by_column(testing::normal_matrix(columns, 1, random)) {
    tiles.reset(kBlockRows, columns);
    for (Index i = 0; i < kBlockRows; ++i)
      tiles.set_row(i, testing::normal_matrix(columns, 1, random).data(), columns);
  }
};

template <class Kernel>
void add_kernel(const std::string& name, Index columns, const char* item, const Kernel& kernel) {
  add_case(name, kBlockRows, item,
           [=] { return [=, space = Workspace(columns)]() mutable { kernel(space); }; });
}

template <class Function>
void add_loss(const std::string& name, const Function& function) {
  add_kernel(name, 1, "row", [=](Workspace& space) {
    for (Index i = 0; i < kBlockRows; i += kLanes) {
      detail::lanes_at(&space.out[i]) = function(detail::lanes_at(&space.by_row[i]), Lanes::Ones());
    }
  });
}

void add_kernels() {
  for (const Index d : {21, 200}) {
    const std::string size = "/d:" + std::to_string(d);
    add_kernel("times" + size, d, "row",
               [](Workspace& w) { w.tiles.times(w.by_column.data(), w.out.data()); });
    add_kernel("transposed_times" + size, d, "row",
               [](Workspace& w) { w.tiles.transposed_times(w.by_row.data(), w.out.data()); });
    add_kernel("add_outer" + size, d, "row",
               [](Workspace& w) { w.tiles.add_outer(1e-9, w.by_row.data(), w.by_column.data()); });
  }
  add_loss("logistic_value",
           [](const Lanes& z, const Lanes& y) { return detail::loss_values(LogisticLoss(), z, y); });
  add_loss("logistic_slope",
           [](const Lanes& z, const Lanes& y) { return detail::loss_slopes(LogisticLoss(), z, y); });
  add_loss("poisson_slope",
           [](const Lanes& z, const Lanes& y) { return detail::loss_slopes(PoissonLoss(), z, y); });
  add_kernel("normal", 1, "variate", [](Workspace& w) { w.random.fill_normal(w.out); });
}

template <class Sampler>
void add_saga_steps(const std::string& name, const Sampler& filled) {
  add_case("saga_batch_64/t:1000/" + name, kPaperSteps * PlainSagaLD::kBatch, "gradient",
           [=] { return [sampler = filled]() mutable { sampler.draw(); }; });
}

/// Times the last `rows` rows up to t, once: more iterations would change t.
template <class Policy>
void add_observe(const std::string& name, const Policy& policy, Index t, Index d, Index most_rows) {
  const Index rows = std::min(t / 4, most_rows);
  const auto make = [=] {
    OnlineSagaLD sampler(LogisticRegression(d, 1), Options(), policy);
    RowSource source(d);
    skip_to(sampler, source, t - rows, rows);
    return [sampler = std::move(sampler), last = source.next(rows)]() mutable {
      testing::observe_all(sampler, last);
    };
  };
  add_case("observe/" + name + "/t:" + std::to_string(t) + "/d:" + std::to_string(d), rows, "row", make)
      ->Iterations(1);
}

void add_samplers() {
  const auto paper = paper_simulation(kPaperSteps);
  const Stream stream = RowSource(kPaperDimension).next(1000);
  add_saga_steps(
      "Paper",
      testing::filled(OnlineSagaLD(LogisticRegression(kPaperDimension, 1), Options(), paper), stream));
  add_saga_steps("plain_loop", PlainSagaLD(stream, kPaperSteps));

  for (const Index t : {1000, 10'000, 100'000, 1'000'000})
    add_observe("Auto", Auto(), t, kPaperDimension, 100'000);
  for (const Index d : {5, 100}) add_observe("Auto", Auto(), 100'000, d, 10'000);
  for (const Index t : {1000, 100'000}) add_observe("OracleAuto", OracleAuto(), t, kPaperDimension, 250);
  for (const Index t : {1000, 100'000}) add_observe("Paper", paper, t, kPaperDimension, 100);
}

}  // namespace
}  // namespace sagald::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 1;
  sagald::bench::add_kernels();
  sagald::bench::add_samplers();
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 1;
}
