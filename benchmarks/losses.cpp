// What it costs to write a loss as a value alone.
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "wide/clicks.hpp"

namespace sagald::bench {
namespace {

struct LogisticValue {
  template <class T>
  static T value(const T& z, const T& y) {
    return loss_math::softplus(z) - y * z;
  }
};

struct PoissonValue {
  template <class T>
  static T value(const T& z, const T& y) {
    return loss_math::exp(z) - y * z;
  }
};

template <class Loss>
Turn dense_stream(const Stream& stream) {
  return timed([&stream, options = Options()]() mutable {
    ++options.seed;
    OnlineSagaLD sampler(Regression<Loss>(stream.dimension(), 1), options);
    testing::observe_all(sampler, stream);
  });
}

template <class Loss>
Turn sparse_stream(Index rows) {
  constexpr double kUsers = 5000;
  return [rows, options = Options()]() mutable {
    ++options.seed;
    OnlineSagaLD sampler(wide::Clicks::model<Loss>(), options);
    wide::Feed feed(sampler, kUsers);
    Cost cost;
    for (Index k = 0; k < rows; ++k) {
      feed.make_row();
      cost.seconds += seconds_for([&] { feed.step(); }, wall_clock);
    }
    return cost;
  };
}

template <class BuiltIn, class Derived>
void compare(const std::string& name, const Settings& settings) {
  constexpr double kTarget = 1.5;
  const auto ratio = [&](Index rounds, const std::vector<Turn>& turns) {
    const std::vector<Cost> costs = in_turns(settings.quick ? 1 : rounds, turns);
    return against(costs[1].seconds / costs[0].seconds, kTarget);
  };
  const Stream late = testing::normal_stream(BuiltIn(), kPaperDimension, 100'000, 1, 1);
  const Stream early = late.head(1000);
  const Index sparse_rows = settings.quick ? 2000 : 20'000;
  print_row({name, ratio(100, {dense_stream<BuiltIn>(early), dense_stream<Derived>(early)}),
             ratio(8, {dense_stream<BuiltIn>(late), dense_stream<Derived>(late)}),
             ratio(3, {sparse_stream<BuiltIn>(sparse_rows), sparse_stream<Derived>(sparse_rows)})});
}

}  // namespace

void run_losses(const Settings& settings) {
  start_table("A whole stream's time with a templated value, to that with the built-in loss",
              {"Loss", "1,000 dense rows", "100,000 dense rows", "Sparse rows"});
  compare<LogisticLoss, LogisticValue>("Logistic", settings);
  compare<PoissonLoss, PoissonValue>("Poisson", settings);
}

}  // namespace sagald::bench
