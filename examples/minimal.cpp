// Streams rows into a logistic regression and prints the posterior: examples/run.sh --example minimal
#include <cmath>
#include <cstdio>
#include <random>
#include <sagald/sagald.hpp>

int main() {
  const Eigen::Vector3d truth(-1.0, 2.0, 0.5);
  std::mt19937 random(1);
  std::normal_distribution<double> normal;

  sagald::Options options;
  options.seed = 1;
  sagald::OnlineSagaLD sampler(sagald::LogisticRegression(3, /*prior_sd=*/2.5), options);

  for (int t = 1; t <= 10000; ++t) {
    Eigen::VectorXd x(3);
    x << 1.0, normal(random), normal(random);  // The 1 is the intercept's column.
    const bool y = std::bernoulli_distribution(1 / (1 + std::exp(-x.dot(truth))))(random);

    // A draw from the posterior of all rows so far.
    const Eigen::VectorXd& theta = sampler.observe(x, y ? 1.0 : 0.0);
    if (t % 2500 == 0) std::printf("draw at row %5d: %6.3f %6.3f %6.3f\n", t, theta[0], theta[1], theta[2]);
  }

  Eigen::Index j = 0;
  for (const sagald::Summary& posterior : sagald::summarize(sampler.draws(4000))) {
    std::printf("truth %4.1f, posterior %6.3f +- %.3f\n", truth[j++], posterior.mean, posterior.sd);
  }
}
