// Each model lacks one member, or misspells it, or leaves out its `const`.
#include <sagald/sagald.hpp>

using Vector = Eigen::VectorXd;

struct Dimension {
  Eigen::Index dimension() const;
};
struct Size {
  std::size_t size() const;
};
struct PriorGradient {
  void prior_gradient(const Vector& theta, Vector& out) const;
};
struct Gradient {
  void gradient(std::size_t k, const Vector& theta, Vector& out) const;
};
struct Add {
  void add(double y);
};
struct Misspelt {
  Eigen::Index dimensions() const;
  std::size_t length() const;
  void priorGradient(const Vector& theta, Vector& out) const;
  void grad(std::size_t k, const Vector& theta, Vector& out) const;
  void append(double y);
};
struct MutatingGradient {
  void gradient(std::size_t k, const Vector& theta, Vector& out);
};

template <class... Members>
struct Model : Members... {};

template <class Broken, class Policy = sagald::Auto>
void online() {
  sagald::OnlineSagaLD<Broken, Policy> sampler{Broken()};
  sampler.observe(1.0);
  sampler.draws(2);
}

int main() {
  // error: a model needs `Eigen::Index dimension() const`
  online<Model<Size, PriorGradient, Gradient, Add>>();
  // error: a model needs `std::size_t size() const`
  online<Model<Dimension, PriorGradient, Gradient, Add>>();
  // error: a model needs `void prior_gradient(
  online<Model<Dimension, Size, Gradient, Add>>();
  // error: a model needs `void gradient(
  online<Model<Dimension, Size, PriorGradient, Add>>();
  // error: for online use a model needs an `add`
  online<Model<Dimension, Size, PriorGradient, Gradient, Misspelt>>();

  // error: a model needs `Eigen::Index dimension() const`
  online<Model<Misspelt, Size, PriorGradient, Gradient, Add>, sagald::Paper>();
  // error: a model needs `std::size_t size() const`
  sagald::OfflineTempered(Model<Dimension, Misspelt, PriorGradient, Gradient>()).draw();
  // error: a model needs `void prior_gradient(
  sagald::SagaLD(Model<Dimension, Size, Misspelt, Gradient>()).draw();
  // error: a model needs `void gradient(
  online<Model<Dimension, Size, PriorGradient, Misspelt, Add>, sagald::Paper>();
  // error: a model needs `void gradient(
  online<Model<Dimension, Size, PriorGradient, MutatingGradient, Add>>();
  // error: a sparse regression has no gradients
  sagald::OnlineSagaLD<sagald::SparseLogisticRegression, sagald::Paper>(sagald::SparseLogisticRegression())
      .draw();
}
