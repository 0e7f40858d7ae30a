// g++ gives some warnings only as it optimises, and version 12 gives many for Eigen's reductions under
// AVX-512. A program that has none of those itself must see no warning. This is compiled, and never run.
#include <sagald/sagald.hpp>

#if __has_include(<mpi.h>)
#include <sagald/mpi.hpp>
#endif

namespace optimised {

struct GradientsOnly {
  [[nodiscard]] Eigen::Index dimension() const;
  [[nodiscard]] std::size_t size() const;
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
};

double use(const Eigen::MatrixXd& x, const Eigen::VectorXd& y, const sagald::SparseRow& row) {
  const sagald::LogisticRegression model(sagald::GaussianPrior::from_precision(y, x));
  sagald::OnlineSagaLD sampler(model);
  sampler.add_rows(x, y);
  sampler.observe(Eigen::Vector2d(1, 2), 1);
  sampler.forget(0.5);
  sagald::save(sampler, "file");
  sagald::load(sampler, "file");
  const Eigen::MatrixXd draws = sagald::run_chains(sampler, 2, 100)[0];
  double sum = sagald::summarize(draws)[0].rhat + sagald::marginal_accuracy(draws, x) +
               sagald::predict(model, draws, y).mean;

  sum += sagald::OnlineSagaLD(model, {}, sagald::Paper()).draw()[0];
  sum += sagald::OnlineSagaLD(GradientsOnly(), {}, sagald::Paper()).draw()[0];
  sum += sagald::OfflineTempered(GradientsOnly()).draw()[0];
  sum += sagald::SagaLD(sagald::Regression(2, 1.0, sagald::UnknownNoiseLoss())).draw()[0];
  sum += sagald::OnlineSagaLD(sagald::OrdinalRegression(2, 3, 1.0)).observe(y, 1)[0];
  sagald::OnlineSagaLD sparse{sagald::SparsePoissonRegression()};
  sum += sparse.observe(row, 1)[0] + sparse.draw_predictors({row})[0];
#if __has_include(<mpi.h>)
  sagald::ShardedSagaLD(model, MPI_COMM_WORLD).synchronize();
#endif
  return sum;
}

}  // namespace optimised
