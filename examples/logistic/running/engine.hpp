#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <sagald/models/regression.hpp>
#include <sagald/statistics.hpp>
#include <string>
#include <vector>

namespace logistic {

/// Draws from the posterior of the rows so far.
struct Sample {
  std::vector<Eigen::MatrixXd> chains;  ///< One draw a column.
  std::uint64_t unhealthy = 0;
  std::string reason;  ///< For the unhealthy draws.
};

struct Request {
  std::size_t chains = 1;
  std::size_t draws = 0;
  bool offline = false;        ///< From a cold start, with the default policy.
  std::function<void()> tick;  ///< Called after each draw, from any thread.
};

/// A sampler, whichever its policy.
class Engine {
 public:
  virtual ~Engine() = default;

  virtual void add(const Eigen::VectorXd& x, double y, const sagald::RowOptions& options) = 0;
  virtual const Eigen::VectorXd& draw() = 0;
  [[nodiscard]] virtual const sagald::Statistics& statistics() const = 0;
  [[nodiscard]] virtual const sagald::LogisticRegression& model() const = 0;

  /// Runs copies, so the stream's own draws do not depend on what is asked here.
  [[nodiscard]] virtual Sample sample(const Request& request) const = 0;

  virtual void save(const std::string& path, const std::string& note) const = 0;
  virtual std::string load(const std::string& path) = 0;
};

std::unique_ptr<Engine> make_engine(bool paper, const sagald::GaussianPrior& prior, std::uint64_t seed);

/// The engine of a checkpoint, and its `note`.
std::unique_ptr<Engine> load_engine(const std::string& path, std::string& note);

}  // namespace logistic
