// The small header names the one to include for another kind of model, and does not blame that for a bad
// loss.
#include <sagald/dense.hpp>

struct Model {
  Eigen::Index dimension() const;
  std::size_t size() const;
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const;
};

struct Loss {
  double value(double z, double y) const;
  double slope(double z, double y) const;
};

struct Still {
  static bool apply(sagald::Context<Model>& context, Still& cache);
  static void update(sagald::Context<Model>& context);
  static sagald::Plan plan(sagald::Context<Model>& context, Still& cache);
  static void run(sagald::Context<Model>& context, Still& cache, const sagald::Plan& plan);
};

struct Other : Model {};

int main() {
  // error: for this model include <sagald/sagald.hpp>
  sagald::OnlineSagaLD(Other()).draw();
  // error: a loss needs `double curvature(
  sagald::OnlineSagaLD(sagald::Regression<Loss>(1, 1.0)).draw();
  // A policy of one's own needs no default.
  sagald::OnlineSagaLD(Model(), {}, sagald::Policy<Still, Still, Still, Still>()).draw();
}
