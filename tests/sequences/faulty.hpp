#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <istream>
#include <ostream>
#include <sagald/sagald.hpp>
#include <stdexcept>
#include <vector>

#include "support/models.hpp"

// A user's models, which fail when they are told to.
namespace sagald::testing {

/// While one lives, the models below fail after so many calls.
class Outage {
 public:
  enum class Kind : std::uint8_t { throws, one_nan, lasting_nan };

  Outage(Kind kind, long calls) : kind_(kind), calls_(calls) { current = this; }
  Outage(const Outage&) = delete;
  Outage& operator=(const Outage&) = delete;
  ~Outage() { current = nullptr; }

  [[nodiscard]] bool struck() const { return calls_ < 0; }

  static double pass(double value) {
    if (current == nullptr) return value;
    const long calls = current->calls_--;
    if (calls > 0 || (calls < 0 && current->kind_ != Kind::lasting_nan)) return value;
    if (current->kind_ == Kind::throws) throw std::domain_error("the model failed");
    return NAN;
  }

 private:
  static inline Outage* current = nullptr;

  Kind kind_;
  long calls_;
};

struct FaultyLoss {
  static double value(double z, double y) { return Outage::pass(RobustLoss::value(z, y)); }
  static double slope(double z, double y) { return Outage::pass(RobustLoss::slope(z, y)); }
  static double curvature(double z, double y) { return Outage::pass(RobustLoss::curvature(z, y)); }
};

/// A logistic regression that offers gradients alone.
class FaultyOracle {
 public:
  FaultyOracle(Eigen::Index dimension, double prior_sd) : hidden_(dimension, prior_sd) {}

  [[nodiscard]] Eigen::Index dimension() const { return hidden_.dimension(); }
  [[nodiscard]] std::size_t size() const { return hidden_.size(); }

  template <class Label>
  void add(const Eigen::VectorXd& x, const Label& y, const RowOptions& options = {}) {
    hidden_.add(x, y, options);
  }

  void add_rows(const Eigen::MatrixXd& x, const Eigen::VectorXd& y, const Eigen::VectorXd& weights,
                const Eigen::VectorXd& offsets) {
    hidden_.add_rows(x, y, weights, offsets);
  }

  void erase_oldest(std::size_t count) { hidden_.keep_last(size() - count); }

  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden_.prior_gradient(theta, out);
    out[0] = Outage::pass(out[0]);
  }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden_.gradient(k, theta, out);
    out[0] = Outage::pass(out[0]);
  }

  void save(std::ostream& out) const { sagald::save(OnlineSagaLD(hidden_), out); }

  void load(std::istream& in) {
    OnlineSagaLD holder(hidden_);
    sagald::load(holder, in);
    hidden_ = holder.model();
  }

 private:
  LogisticRegression hidden_;
};

}  // namespace sagald::testing
