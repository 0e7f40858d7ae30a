#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/target/regression/row_fitter.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// The cache of `RegressionAuto`: a quadratic for each row, the Gaussian that they sum to, and a batch of
/// what they leave over.
class QuadraticCache {
 public:
  template <class Model>
  void check(const Model& model) const {
    require(model.dimension() <= 4096, "dimension", static_cast<double>(model.dimension()),
            "be at most 4096 for the dense fit of the Auto policy");
  }

  /// Takes in the new rows, and carries the position along with the fit.
  template <class Model>
  void fit(Context<Model>& context) {
    GaussianFit& gaussian = fitter_.gaussian();
    const bool cold = !gaussian.started();
    if (cold) {
      fitter_.start(context);
      order_ = {fitter_.held(), 0, 1, 0, 0};
      place_.setZero(gaussian.mean().size());
      novelty_ = HUGE_VAL;
    } else {
      follow(context.position);
    }
    const std::size_t before = fitter_.held();
    bool settled = take_rows(context);
    idle_ = !cold && fitter_.held() == before;
    if constexpr (!kHasGaussianPosterior<Model>) {
      if (idle_ && before == context.model.size()) fitter_.polish(context);
      if (fitter_.held() == before) settled = fitter_.keep_up(context);
    }
    gaussian.colour(gaussian.white(), place_);
    context.position = place_.head(gaussian.dimension());
    if (!settled) context.statistics.health = Health::poor_fit;
    if (fitter_.imprecise()) context.statistics.health = Health::lost_precision;
  }

  template <class Model>
  void update(Context<Model>& context) {
    follow(context.position);
    // A hot stage only fits: it stands for the posterior of the share of the rows that it has taken.
    if (context.inverse_temperature < 1) return;
    news_ = novelty_;
    novelty_ = 0;
    if (news_ > 0.1) fitter_.batch().expire();
    renew_batch(context);
    fitter_.budget_refits();
  }

  template <class Model>
  void renew_batch(Context<Model>& context) {
    if constexpr (!kHasGaussianPosterior<Model>) fitter_.batch().prepare(context, fitter_.sites());
    context.statistics.batch_size = fitter_.batch().size();
  }

  /// The fit's mean.
  [[nodiscard]] auto centre() const { return gaussian().mean().head(gaussian().dimension()); }

  void return_to_centre() {
    gaussian().white().setZero();
    place_ = gaussian().mean();
  }

  /// Whether the position has no claim to be near the posterior.
  [[nodiscard]] bool lost() const { return novelty_ > 0.5 || astray(); }

  /// Whether it is farther from the fit's mean than a draw can be, if the fit is any good.
  [[nodiscard]] bool astray() const {
    const double farthest = 1000 + 10 * static_cast<double>(gaussian().dimension());
    return !(dot(gaussian().white(), gaussian().white()) < farthest);
  }

  /// How far, in nats, this draw starts from its posterior; 0 if nothing has changed since the last.
  [[nodiscard]] double news() const { return news_; }
  [[nodiscard]] bool idle() const { return idle_; }
  [[nodiscard]] bool any_heavy() const { return fitter_.sites().scores().any_heavy(); }

  [[nodiscard]] const GaussianFit& gaussian() const { return fitter_.gaussian(); }
  GaussianFit& gaussian() { return fitter_.gaussian(); }
  [[nodiscard]] const Batch& batch() const { return fitter_.batch(); }
  Batch& batch() { return fitter_.batch(); }

  /// The position, padded, that `gaussian().white()` stands for.
  Eigen::VectorXd& place() { return place_; }
  [[nodiscard]] const Eigen::VectorXd& place() const { return place_; }

 private:
  friend struct Access;

  /// Visits a span of rows in golden-ratio strides, so that any early part is a fair sample even of sorted
  /// rows.
  struct Order {
    std::size_t first = 0;
    std::size_t count = 0;
    std::size_t stride = 1;
    std::size_t done = 0;
    std::size_t offset = 0;

    void open(std::size_t end, bool scramble) {
      first += count;
      count = end - first;
      done = offset = 0;
      const std::size_t runs = ((count - 1) >> shift()) + 1;
      stride = scramble && count > 64 ? static_cast<std::size_t>(0.618034 * static_cast<double>(runs)) : 1;
      while (stride > 1 && std::gcd(stride, runs) != 1) ++stride;
    }

    /// Among very many rows, a stride lands on a run of up to 64, which spares the memory's caches.
    [[nodiscard]] unsigned shift() const {
      unsigned shift = 0;
      while (shift < 6 && (count >> shift) >= 16384) ++shift;
      return shift;
    }

    [[nodiscard]] std::size_t after(std::size_t at) const {
      const unsigned bits = shift();
      const std::size_t run = at >> bits;
      if (at + 1 < count && (at + 1) >> bits == run) return at + 1;
      const std::size_t runs = ((count - 1) >> bits) + 1;
      return (run + stride >= runs ? run + stride - runs : run + stride) << bits;
    }
  };

  template <class Archive>
  void archive_state(Archive& archive) {
    fitter_.archive(archive);
    archive(place_, novelty_, order_.first, order_.count, order_.stride, order_.done, order_.offset);
    const std::size_t end = order_.first + order_.count;
    const std::size_t cached = fitter_.sites().size();
    archive.require(place_.size() == gaussian().mean().size() && order_.first <= end &&
                        end <= archive.terms() && order_.done <= order_.count &&
                        order_.first + order_.done == fitter_.held() && (cached == end || cached == 0) &&
                        order_.offset < std::max<std::size_t>(order_.count, 1) &&
                        order_.stride <= std::max<std::size_t>(order_.count >> order_.shift(), 1),
                    "the order of rows");
  }

  /// Notices a position that the caller or a reset has set.
  void follow(const Eigen::VectorXd& position) {
    if (position == place_.head(position.size())) return;
    gaussian().place_at(position);
    gaussian().colour(gaussian().white(), place_);
    novelty_ += 1;
  }

  template <class Model>
  bool take_rows(Context<Model>& context) {
    constexpr bool kExact = kHasGaussianPosterior<Model>;
    const std::size_t rows = context.model.size();
    const double wanted = context.inverse_temperature * static_cast<double>(rows);
    bool settled = true;
    fitter_.make_room<Model>(order_.first + order_.count);
    while (static_cast<double>(fitter_.held()) < wanted) {
      if (order_.done == order_.count) {
        fitter_.make_room<Model>(rows);
        order_.open(rows, !kExact);
      }
      const std::size_t next = order_.after(order_.offset);
      if (order_.stride > 1) {
        if constexpr (!kExact) fitter_.sites().prefetch(order_.first + next);
      }
      novelty_ += fitter_.take(context, order_.first + order_.offset);
      order_.offset = next;
      ++order_.done;
      if constexpr (!kExact) settled = fitter_.keep_up(context);
    }
    return settled;
  }

  RowFitter fitter_;
  Order order_;
  Eigen::VectorXd place_;
  double novelty_ = 0;  // Gathers until a draw reads it as `news_`.
  double news_ = 0;
  bool idle_ = false;
};

/// The reset of `RegressionAuto`. The fit's mean is inside every wall, so it is always a fair start.
struct CentreReset {
  template <class Model, class Cache>
  bool apply(Context<Model>& context, const Cache& cache) const {
    if (context.inverse_temperature < 1 || !cache.lost()) return false;
    context.position = cache.centre();
    return true;
  }
};

}  // namespace sagald::detail
