// Streams rows into a model that the library has never seen: examples/run.sh --example softmax
#include "softmax.hpp"

#include <cstdio>
#include <exception>
#include <random>
#include <sagald/sagald.hpp>

int main() try {
  // Three classes. The features are an intercept and a raw measurement of about 500.
  const Eigen::MatrixXd truth{{0, 0}, {-5, 0.01}, {2, -0.005}};
  std::mt19937 random(1);
  std::normal_distribution<double> measurement(500, 150);

  sagald::OnlineSagaLD sampler(PlainSoftmax(2, 3, /*prior_sd=*/5));
  for (int t = 0; t < 5000; ++t) {
    const Eigen::VectorXd x{{1, measurement(random)}};
    const Eigen::VectorXd odds = (truth * x).array().exp();
    sampler.observe(x, std::discrete_distribution<Eigen::Index>(odds.begin(), odds.end())(random));
  }

  // The data tell only the differences between classes.
  const Eigen::MatrixXd draws = sampler.draws(4000);
  for (Eigen::Index c = 1; c < 3; ++c) {
    Eigen::Index j = 0;
    for (const sagald::Summary& gap : sagald::summarize(draws.middleRows(2 * c, 2) - draws.topRows(2))) {
      std::printf("class %td less class 0, %-9s truth %7.4f, posterior %7.4f +- %.4f\n", c,
                  j == 0 ? "intercept" : "slope", truth(c, j), gap.mean, gap.sd);
      ++j;
    }
  }
  return sampler.statistics().unhealthy_draws == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "softmax: %s\n", error.what());
  return 1;
}
