// A templated value does what it cannot. Each kind of mistake gets one error, however often it is made.
#include <cmath>
#include <sagald/dense.hpp>

struct Unsupported {
  template <class T>
  static T value(const T& z, const T& y) {
    using std::sin;
    // error: a templated `value` cannot turn a T into a double
    const T wave = sin(z) + std::exp(z) + std::erfc(y);
    // error: so it must branch with `sagald::loss_math::where(
    if (z < y) return wave;
    return y > 0 ? z : wave;
  }
};

int main() {
  sagald::OnlineSagaLD sampler(sagald::Regression<Unsupported>(1, 1.0));
  sampler.observe(Eigen::VectorXd::Ones(1), 1.0);
}
