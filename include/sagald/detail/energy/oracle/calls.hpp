#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/detail/energy/oracle/cut_walls.hpp>
#include <sagald/detail/energy/oracle/term_block.hpp>
#include <sagald/detail/energy/oracle/term_weights.hpp>
#include <sagald/detail/rows/lone_term.hpp>
#include <sagald/errors.hpp>
#include <string>

namespace sagald::detail {

/// The length, in sds, of the difference that stands for a term's Hessian.
inline constexpr double kOracleDifference = 1e-3;

/// Calls a user's model, counts the calls and finds the term at fault when a sum is not finite. It shows only
/// the terms that are held, each times its weight.
template <class Model>
class OracleCalls {
 public:
  /// A vector regression is read eight terms at a time, and keeps its own weights.
  static constexpr bool kInBlocks = kIsVectorRegression<Model>;

  /// `scratch` receives each gradient, so a returned reference holds until the next call.
  OracleCalls(const Model& model, const TermWeights& weights, std::uint64_t& count, Eigen::VectorXd& scratch)
      : model_(model),
        weights_(weights),
        count_(count),
        out_(scratch),
        dimension_(static_cast<Eigen::Index>(model.dimension())) {
    if (out_.size() != dimension_) set_zero(out_, dimension_);
  }

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] std::size_t size() const { return weights_.held(static_cast<std::size_t>(model_.size())); }
  [[nodiscard]] std::uint64_t count() const { return count_; }

  /// What it takes to score and expand one term, in the calls of a sum. A probe makes seven calls and three
  /// products with the fit's root, each of which is worth more of the cheap calls in a block.
  [[nodiscard]] double expansion_cost() const {
    const auto size = static_cast<double>(dimension_);
    return size + (kInBlocks ? 32 + 3 * size : 8 + size / 2);
  }

  const Eigen::VectorXd& prior(const Eigen::VectorXd& theta) {
    model_.prior_gradient(theta, out_);
    if (careful_ || out_.size() != dimension_) inspect(kPrior);
    return out_;
  }

  const Eigen::VectorXd& term(std::size_t k, const Eigen::VectorXd& theta) {
    ++count_;
    model_.gradient(weights_.dropped() + k, theta, out_);
    if (careful_ || out_.size() != dimension_) inspect(weights_.dropped() + k);
    if (!kInBlocks && k < weights_.faded()) multiply(out_, weights_.weight(k));
    return out_;
  }

  /// Sets `out[i]` to term `k`'s gradient at `theta` plus `distances[i]` times `direction`.
  template <std::size_t Count>
  void along(std::size_t k, const Eigen::VectorXd& theta, const Eigen::VectorXd& direction,
             const std::array<double, Count>& distances, Eigen::VectorXd* out) {
    if constexpr (kInBlocks) {
      Lanes lanes = Lanes::Zero();
      std::copy(distances.begin(), distances.end(), lanes.data());
      LoneTerm lone(model_, weights_.dropped() + k, theta, direction, lanes);
      for (std::size_t i = 0; i < Count; ++i) lone.gradient(static_cast<Eigen::Index>(i), out[i]);
      count_ += Count;
    } else {
      for (std::size_t i = 0; i < Count; ++i) {
        out[i] = theta;
        if (distances[i] != 0) add_scaled(out[i], distances[i], direction);
        copy_head(out[i], term(k, out[i]));
      }
    }
  }

  /// Likewise, how much its slope along `direction` exceeds that of the `central` gradient, at `theta`.
  template <std::size_t Count>
  std::array<double, Count> rises(std::size_t k, const Eigen::VectorXd& theta,
                                  const Eigen::VectorXd& direction,
                                  const std::array<double, Count>& distances,
                                  [[maybe_unused]] const Eigen::VectorXd& central,
                                  [[maybe_unused]] Eigen::VectorXd& work) {
    std::array<double, Count> out{};
    if constexpr (kInBlocks) {
      static_assert(Count + 2 <= kLanes);
      Lanes lanes(0, 1, 0, 0, 0, 0, 0, 0);
      std::copy(distances.begin(), distances.end(), lanes.data() + 2);
      const Lanes found = LoneTerm(model_, weights_.dropped() + k, theta, direction, lanes).rises();
      std::copy_n(found.data() + 2, Count, out.begin());
      count_ += Count;
    } else {
      for (std::size_t i = 0; i < Count; ++i) {
        along(k, theta, direction, std::array{distances[i]}, &work);
        add_scaled(work, -1, central);
        out[i] = dot(work, direction);
      }
    }
    return out;
  }

  /// Adds the gradients of the terms `which(i)`, for each i under `count`. `block` must hold the first few of
  /// them or none, at their present weights.
  template <class Which>
  void add_terms([[maybe_unused]] TermBlock& block, std::size_t count, const Which& which,
                 const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    if constexpr (kInBlocks) {
      gather(block, count, which, theta).add_gradient(model_, theta, out);
    } else {
      for (std::size_t i = 0; i < count; ++i) add_scaled(out, 1, term(which(i), theta));
    }
  }

  /// For a vector regression: makes `block` hold those terms, each with its `chance(i)` of being among them.
  /// Counts a call for each, since the caller is about to read them at `theta`.
  template <class Which, class Chance>
  TermBlock& gather(TermBlock& block, std::size_t count, const Which& which, const Chance& chance,
                    const Eigen::VectorXd& theta) {
    for (std::size_t i = block.size(); i < count; ++i)
      block.append(model_, weights_.dropped() + which(i), chance(i));
    for (std::size_t i = 0; careful_ && culprit_ == kNobody && i < count; ++i) term(which(i), theta);
    count_ += count;
    return block;
  }

  template <class Which>
  TermBlock& gather(TermBlock& block, std::size_t count, const Which& which, const Eigen::VectorXd& theta) {
    return gather(
        block, count, which, [](std::size_t /*i*/) { return 1.0; }, theta);
  }

  void count_again(std::size_t terms) { count_ += terms; }

  /// For the fit alone, which sees slopes and so would miss a hard edge of the support.
  void soften_edges([[maybe_unused]] const Eigen::VectorXd& theta,
                    [[maybe_unused]] Eigen::VectorXd& out) const {
    if constexpr (kInBlocks) add_cut_barriers(Access::parameters(model_), theta, out);
  }

  /// Where to look for the support when nothing better is known.
  void set_origin(Eigen::VectorXd& theta) const {
    set_zero(theta, dimension_);
    if constexpr (kInBlocks) Access::parameters(model_).set_origin(theta);
  }

  /// Runs `evaluate`, which fills `sum`, and says whether that is finite. Checking each term would slow every
  /// call, so a failed sum is run again to find its culprit.
  template <class Evaluate>
  bool finite_sum(const Eigen::VectorXd& sum, const Evaluate& evaluate) {
    for (careful_ = false;; careful_ = true) {
      culprit_ = kNobody;
      overflowed_ = true;
      evaluate();
      if (all_finite(sum)) break;
      if (careful_) return careful_ = false;
    }
    if (careful_) {
      throw NumericalError("one of the model's gradients was NaN or infinite, then finite at the same point");
    }
    return true;
  }

  /// For a vector regression. Outside the prior's support, a term's value may be anything.
  void require_defined_values(const Eigen::VectorXd& theta) {
    if (!all_finite(prior(theta))) return;
    for (std::size_t k = weights_.dropped(); k < model_.size(); ++k) {
      const LoneTerm lone(model_, k, theta);
      if (std::isnan(find_values(model_.loss(), lone.z, lone.response().y)[0]))
        throw NumericalError("the loss's value at row " + std::to_string(k) +
                             " is NaN at a point that the sampler needs");
    }
  }

  /// Whether the last failed sum was too large, as behind a steep wall, rather than undefined.
  [[nodiscard]] bool overflowed() const { return overflowed_; }

  /// Reports the last failed sum.
  [[noreturn]] void fail(const char* remedy = "") const {
    throw NumericalError(name(culprit_) + (overflowed_ ? " is infinite" : " is NaN") +
                         " at a point that the sampler needs" + remedy);
  }

  [[noreturn]] void fail(std::size_t k) const {
    throw NumericalError(name(weights_.dropped() + k) +
                         " is NaN or infinite at a point that the sampler needs");
  }

 private:
  static constexpr std::size_t kPrior = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t kNobody = kPrior - 1;

  static std::string name(std::size_t k) {
    if (k == kNobody) return "the sum of the model's gradients";
    return k == kPrior ? "the model's prior_gradient" : "the model's gradient of term " + std::to_string(k);
  }

  void inspect(std::size_t k) {
    if (out_.size() != dimension_) require_length(name(k), out_.size(), dimension_);
    if (culprit_ != kNobody || all_finite(out_)) return;
    culprit_ = k;
    constexpr double kOverflowing = 1e300;
    overflowed_ = largest_size(out_) > kOverflowing;
  }

  const Model& model_;
  const TermWeights& weights_;
  std::uint64_t& count_;
  Eigen::VectorXd& out_;
  Eigen::Index dimension_;
  bool careful_ = false;
  bool overflowed_ = true;
  std::size_t culprit_ = kNobody;
};

/// A reference to `bool function(theta, gradient)`, which is false where the gradient is not finite. Code
/// that takes one is compiled once, whatever the number of models.
class OracleField {
 public:
  template <class Function>
  explicit OracleField(const Function& function)
      : function_(&function),
        call_([](const void* erased, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
          return (*static_cast<const Function*>(erased))(theta, out);
        }) {}

  bool operator()(const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) const {
    return call_(function_, theta, gradient);
  }

 private:
  const void* function_;
  bool (*call_)(const void*, const Eigen::VectorXd&, Eigen::VectorXd&);
};

}  // namespace sagald::detail
