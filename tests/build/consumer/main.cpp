#include <cmath>
#include <sagald/sagald.hpp>

int main() {
  // After 100 rows of y = 3 with unit noise, the posterior is nearly N(3, 0.1²).
  sagald::OnlineSagaLD sampler(sagald::LinearRegression(1, 100.0));
  for (int row = 0; row < 100; ++row) sampler.add(Eigen::VectorXd::Ones(1), 3.0);
  return std::abs(sampler.draw()[0] - 3) < 5 * 0.1 ? 0 : 1;
}
