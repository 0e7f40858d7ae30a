// Each loss lacks one member.
#include <sagald/sagald.hpp>

struct Value {
  double value(double z, double y) const;
};
struct Slope {
  double slope(double z, double y) const;
};
struct Curvature {
  double curvature(double z, double y) const;
};

template <class... Members>
struct Loss : Members... {};

template <class Broken>
void observe() {
  sagald::OnlineSagaLD sampler(sagald::Regression<Broken>(1, 1.0));
  sampler.observe(Eigen::VectorXd::Ones(1), 1.0);
}

int main() {
  // error: a loss needs `double value(
  observe<Loss<Slope, Curvature>>();
  // error: a loss needs `double slope(
  observe<Loss<Value, Curvature>>();
  // error: a loss needs `double curvature(
  observe<Loss<Value, Slope>>();
}
