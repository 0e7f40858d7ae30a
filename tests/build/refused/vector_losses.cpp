// A loss of several predictors has a dense form alone, and needs its layout.
#include <sagald/sagald.hpp>

struct Shapeless {
  template <class T>
  static T value(const sagald::Predictors<T>& z, const T& y);
};

struct Meanless : Shapeless {
  static sagald::PredictorLayout layout();
};

struct Heir : sagald::NegativeBinomialRegression {
  Heir();
};

int main() {
  // error: a sampler takes a `VectorRegression` itself, not a class derived from one
  sagald::OnlineSagaLD(Heir()).draw();

  // error: a loss of several predictors needs `VectorRegression`, which has no sparse form
  const sagald::OnlineSagaLD sparse{sagald::SparseRegression<sagald::NegativeBinomialLoss>()};

  // error: a loss of several predictors needs `sagald::PredictorLayout layout() const`
  sagald::OnlineSagaLD(sagald::VectorRegression<Shapeless>(1, 1.0)).observe(Eigen::VectorXd::Ones(1), 1);

  // error: `add_coefficient` needs a dense regression of one predictor
  sagald::OnlineSagaLD(sagald::SoftmaxRegression(2, 3, 1.0)).add_coefficient(0, 1);

  // error: to predict, a loss needs `mean(
  sagald::predict(sagald::VectorRegression<Meanless>(1, 1.0), Eigen::MatrixXd(), Eigen::VectorXd());
}
