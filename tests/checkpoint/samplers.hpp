#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

// The samplers that the checkpoint tests and the fuzzer share.
namespace sagald::testing {

/// A user's model, saved as text: points drawn from N(theta, I), under the prior N(0, I).
class Location {
 public:
  static inline int calls_until_throw = -1;

  explicit Location(Eigen::Index dimension) : dimension_(dimension) {}

  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] std::size_t size() const { return points_.size(); }
  static void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) { out = theta; }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    if (calls_until_throw >= 0 && calls_until_throw-- == 0) throw std::domain_error("the oracle failed");
    out = theta - points_.at(k);
  }

  /// Takes a label too, so that it is fed as a regression is.
  void add(const Eigen::VectorXd& x, double y) {
    if (x.size() != dimension_ || !std::isfinite(x.sum() + y)) throw InvalidArgument("a bad point");
    points_.emplace_back(x.array() + y);
  }

  void save(std::ostream& out) const {
    out << dimension_ << ' ' << size() << '\n';
    for (const Eigen::VectorXd& point : points_) {
      for (const double value : point) out << value << '\n';
    }
  }

  void load(std::istream& in) {
    std::size_t count = 0;
    in >> dimension_ >> count;
    if (dimension_ < 1 || dimension_ > 20) throw std::range_error("a bad dimension");
    for (points_.clear(); in && points_.size() < count;) {
      for (double& value : points_.emplace_back(dimension_)) in >> value;
    }
  }

 private:
  Eigen::Index dimension_;
  std::vector<Eigen::VectorXd> points_;
};

template <class Target>
void add_random_row(Target& target, Eigen::Index dimension, detail::Random& random) {
  Eigen::VectorXd x(dimension);
  random.fill_normal(x);
  x[0] = 1;
  const double y = random.uniform() < LogisticLoss::mean(x.sum()) ? 1.0 : 0.0;
  if constexpr (std::is_same_v<Target, OnlineSagaLD<ChoiceRegression>> ||
                std::is_same_v<Target, ChoiceRegression>) {
    target.add(Eigen::VectorXd::LinSpaced(x.sum() > 1 ? 3 : 2, 0, 1).lazyProduct(x.transpose()), y);
  } else {
    target.add(x, y);
  }
}

template <class Sampler>
using ModelOf = std::decay_t<decltype(std::declval<Sampler>().model())>;

template <class Sampler>
inline constexpr bool kIsOnline = false;
template <class Model, class Policy>
inline constexpr bool kIsOnline<OnlineSagaLD<Model, Policy>> = true;

/// Short draws, with settings that differ from seed to seed, and a reset that fires now and then.
inline Paper quick_paper(std::uint64_t seed) {
  Paper policy;
  policy.reset.radius = static_cast<double>(1 + seed % 3);
  policy.cache.batch_size = 4 + seed % 7;
  policy.schedule.steps = 20 + seed % 5;
  return policy;
}

/// A sampler that holds `rows` random rows and has not drawn.
template <class Sampler>
Sampler make_sampler(Eigen::Index dimension, int rows, std::uint64_t seed) {
  auto model = [&] {
    if constexpr (std::is_same_v<ModelOf<Sampler>, Location>) {
      return Location(dimension);
    } else if constexpr (std::is_same_v<ModelOf<Sampler>, OrdinalRegression>) {
      return OrdinalRegression(dimension, 3, 1.5);
    } else {
      return ModelOf<Sampler>(dimension, 1.5);
    }
  }();
  detail::Random random(seed + 1000);
  for (int row = 0; row < rows; ++row) add_random_row(model, dimension, random);
  Options options;
  options.seed = seed;
  if constexpr (std::is_constructible_v<Sampler, decltype(model), Options, Paper>) {
    return Sampler(std::move(model), options, quick_paper(seed));
  } else {
    return Sampler(std::move(model), options);
  }
}

/// A sampler with working state: online, it has drawn after every row.
template <class Sampler>
Sampler running_sampler(Eigen::Index dimension, int rows, std::uint64_t seed) {
  auto sampler = make_sampler<Sampler>(dimension, kIsOnline<Sampler> ? 0 : rows, seed);
  if constexpr (kIsOnline<Sampler>) {
    detail::Random random(seed + 1000);
    for (int row = 0; row < rows; ++row) {
      sampler.draw();
      add_random_row(sampler, dimension, random);
    }
  }
  sampler.draw();
  return sampler;
}

template <class Sampler>
std::string saved(const Sampler& sampler, const std::string& note = "") {
  std::ostringstream out;
  save(sampler, out, note);
  return out.str();
}

template <class Sampler>
std::string load_bytes(Sampler& sampler, const std::string& file) {
  std::istringstream in(file);
  return load(sampler, in);
}

using OnlineLogistic = OnlineSagaLD<LogisticRegression>;
using OnlineLinear = OnlineSagaLD<LinearRegression>;
using OnlineLocation = OnlineSagaLD<Location>;
using PaperLogistic = OnlineSagaLD<LogisticRegression, Paper>;
using PaperLocation = OnlineSagaLD<Location, Paper>;

}  // namespace sagald::testing
