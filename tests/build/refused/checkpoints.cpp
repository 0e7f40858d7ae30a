// State that a checkpoint would lose in silence must not compile.
#include <sagald/sagald.hpp>

struct Unsaved {
  Eigen::Index dimension() const;
  std::size_t size() const;
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
};

struct SavedOnly : Unsaved {
  void save(std::ostream& out) const;
};

struct ScaledLoss : sagald::PoissonLoss {
  double scale = 1;
};

int main() {
  // error: for checkpoints a model needs `void save(
  sagald::save(sagald::SagaLD(Unsaved()), "file");

  // error: for checkpoints a model needs `void save(
  sagald::SagaLD sampler{SavedOnly()};
  sagald::load(sampler, "file");

  // error: for checkpoints a loss or a policy part with data members needs
  sagald::save(sagald::SagaLD(sagald::Regression<ScaledLoss>(1, 1.0)), "file");
}
