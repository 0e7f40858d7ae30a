// The table of gradients, for a regression's slopes and for any model's vectors.
#include <cstddef>
#include <sagald/sagald.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

/// Reads a `GradientCache` as a checkpoint would.
struct CacheView {
  static constexpr bool kLoading = false;

  explicit CacheView(GradientCache cache) { detail::Access::state(cache, *this); }

  template <class Links>
  void operator()(const detail::Chunked<double>& table, const Links& /*links*/, std::size_t /*passed*/) {
    const auto values = static_cast<Eigen::Index>(table.width()) - 1;
    for (std::size_t k = 0; k < table.size(); ++k) {
      epochs.push_back(*table[k]);
      cached.emplace_back(Eigen::Map<const Eigen::VectorXd>(table[k] + 1, values));
    }
  }

  void operator()(const Eigen::VectorXd& running, double /*traffic*/, double /*stage*/) { sum = running; }
  static void require(bool /*holds*/, const char* /*what*/) {}
  static Eigen::Index dimension() { return 0; }

  /// A regression caches one number, which multiplies the row.
  [[nodiscard]] Eigen::VectorXd total(const Stream& stream) const {
    Eigen::VectorXd added = Eigen::VectorXd::Zero(stream.dimension());
    Eigen::Index k = 0;
    for (const Eigen::VectorXd& entry : cached) {
      added += entry.size() == 1 ? Eigen::VectorXd(entry[0] * stream.x.col(k++)) : entry;
    }
    return added;
  }

  std::vector<double> epochs;
  std::vector<Eigen::VectorXd> cached;
  Eigen::VectorXd sum;
};

/// Notes the epoch in which each term's gradient was last asked for.
struct Witness : GradientsOnly<LogisticLoss> {
  using GradientsOnly::GradientsOnly;

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    asked.resize(size());
    asked[k] = static_cast<double>(size());
    GradientsOnly::gradient(k, theta, out);
  }

  mutable std::vector<double> asked;
};

Paper small_batches(std::size_t batch_size, std::size_t steps) {
  Paper policy = paper_simulation(steps);
  policy.cache.batch_size = batch_size;
  return policy;
}

}  // namespace

TEMPLATE_TEST_CASE("the gradient estimate is unbiased, also with repeated indices", "", LogisticRegression,
                   GradientsOnly<LogisticLoss>) {
  // A batch of 8 from 3 rows always repeats some.
  const Eigen::Index rows = GENERATE(3, 40);
  const Stream stream = normal_stream(LogisticLoss(), 3, rows, 2, 1);
  const TestType model = filled(TestType(3, 2.0), stream);
  const Options options;
  Random random(1);
  Statistics statistics;
  Eigen::VectorXd position = Eigen::VectorXd::Constant(3, -1);
  Context<TestType> context{model, options, random, statistics, position, 1, Driver::plain};
  GradientCache stale;
  stale.batch_size = 8;
  stale.update(context);

  position << 1, -0.5, 2;
  Eigen::VectorXd exact;
  RegressionEnergy<LogisticLoss>{{}, stream, 2.0}(position, exact);
  Eigen::MatrixXd errors(3, 4000);
  Eigen::VectorXd estimate;
  for (auto error : errors.colwise()) {
    GradientCache(stale).estimate(context, estimate);
    error = estimate - exact;
  }
  const Moments found = moments_of(errors);
  CHECK(found.sd.minCoeff() > 0.01);
  CHECK((found.mean / found.mean_error).abs().maxCoeff() < 4);
}

TEMPLATE_TEST_CASE("the running sum equals the table's total", "", LogisticRegression,
                   GradientsOnly<LogisticLoss>) {
  const Stream stream = normal_stream(LogisticLoss(), 3, 200, 2, 1);
  OnlineSagaLD sampler(TestType(3, 2.0), {}, small_batches(20, 10));
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    sampler.observe(stream.x.col(k), stream.y[k]);
    const CacheView view(sampler.policy().cache);
    REQUIRE((view.sum - view.total(stream)).norm() < 1e-10);
  }
}

TEST_CASE("a huge gradient leaves no rounding error in the running sum") {
  const Stream stream = normal_stream(GaussianLoss(), 3, 20, 2, 1);
  OnlineSagaLD sampler(filled(LinearRegression(3, 2.0), stream), {}, small_batches(8, 3000));
  sampler.set_position(Eigen::VectorXd::Constant(3, 1e18));
  sampler.draw();
  const CacheView view(sampler.policy().cache);
  CHECK((view.sum - view.total(stream)).norm() < 1e-6);
}

TEST_CASE("no cached gradient is older than half the stream") {
  // One gradient a draw, so that the batches renew almost nothing. Some epochs pass without a draw.
  const Stream stream = normal_stream(LogisticLoss(), 3, 600, 2, 1);
  OnlineSagaLD general(Witness(3, 2.0), {}, small_batches(1, 1));
  OnlineSagaLD regression(LogisticRegression(3, 2.0), {}, small_batches(1, 1));
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    general.add(stream.x.col(k), stream.y[k]);
    regression.add(stream.x.col(k), stream.y[k]);
    if (k % 50 > 35 && k % 50 < 49) continue;
    general.draw();
    regression.draw();
    REQUIRE(CacheView(general.policy().cache).epochs == general.model().asked);
    for (const auto& epochs : {general.model().asked, CacheView(regression.policy().cache).epochs}) {
      REQUIRE(2 * *std::min_element(epochs.begin(), epochs.end()) > static_cast<double>(k + 1));
    }
  }
  CHECK(general.statistics().refreshes > 100);
  CHECK(general.statistics().refreshes < 2 * 600);
}

}  // namespace sagald::testing
