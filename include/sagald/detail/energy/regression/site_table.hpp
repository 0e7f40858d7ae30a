#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/energy/batch_sampler.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// What is cached for each row: 41 bytes. Rows that the model has dropped keep their places, at level 0,
/// until `compact`. So site k belongs to the model's row `k - retired()`.
class SiteTable {
 public:
  [[nodiscard]] std::size_t size() const { return scores_.size(); }
  [[nodiscard]] std::size_t retired() const { return retired_; }
  [[nodiscard]] const ScoreTree& scores() const { return scores_; }
  /// See `NoiseBudget::skewness`.
  [[nodiscard]] double skewness() const { return skewness_; }
  /// What forgetting has multiplied the sites by since the last `fade`.
  [[nodiscard]] double scale() const { return scale_; }

  [[nodiscard]] Quadratic quadratic(std::size_t k) const {
    const double* record = records_[k];
    return {record[kCentre], scale_ * record[kSlope], scale_ * record[kCurvature]};
  }

  /// The sd of the row's predictor when it was last fitted.
  [[nodiscard]] double sd(std::size_t k) const { return records_[k][kSd]; }
  /// The log of how many times over the rows have grown, or been replaced, since then.
  [[nodiscard]] double age(std::size_t k) const {
    return clock_ - static_cast<double>(stamps_[k][kFittedAt]);
  }
  /// How many times its weight has halved since then.
  [[nodiscard]] double halvings(std::size_t k) const { return static_cast<double>(stamps_[k][kHalvings]); }

  void prefetch(std::size_t k) const { detail::prefetch(records_[k], kFields * sizeof(double)); }

  /// New rows start with the zero quadratic.
  void grow(std::size_t rows) {
    if (rows <= size()) return;
    records_.resize(rows);
    stamps_.resize(rows);
    scores_.grow(rows);
  }

  /// Counts one new row among `held`.
  void tick(std::size_t held) { clock_ += 1 / static_cast<double>(held); }

  /// A site that is `due` counts as very old.
  void set(std::size_t k, const Quadratic& quadratic, double sd, int level, bool due = false) {
    skewness_ -= skewness_of(k);
    double* record = records_[k];
    record[kCentre] = quadratic.centre;
    record[kSlope] = quadratic.slope / scale_;
    record[kCurvature] = quadratic.curvature / scale_;
    record[kSd] = sd;
    stamps_[k][kFittedAt] = due ? -HUGE_VALF : static_cast<float>(clock_);
    stamps_[k][kHalvings] = 0;
    scores_.set(k, level);
    skewness_ += skewness_of(k);
  }

  /// The oldest row leaves.
  void retire() { set(retired_++, {}, 0, 0); }

  void multiply(double factor) { scale_ *= factor; }

  /// Folds the scale into the sites, and lowers their scores to match. A heavy score is only a lower bound,
  /// so such a site is made due instead.
  void fade() {
    const double halvings = -std::log2(scale_);
    const int drop = static_cast<int>(std::lround(2 * halvings));
    for (std::size_t k = retired_; k < size(); ++k) {
      const int level = scores_.level(k);
      records_[k][kSlope] *= scale_;
      records_[k][kCurvature] *= scale_;
      stamps_[k][kHalvings] += static_cast<float>(halvings);
      if (level == ScoreTree::kHeavy) stamps_[k][kFittedAt] = -HUGE_VALF;
      if (level > 1 && level < ScoreTree::kHeavy) scores_.set(k, std::max(level - drop, 1));
    }
    scale_ = 1;
    add_up();
  }

  /// Frees the retired sites, and numbers the rest from 0.
  void compact() {
    ScoreTree scores;
    scores.grow(size() - retired_);
    records_.drop_front(retired_);
    stamps_.drop_front(retired_);
    for (std::size_t k = 0; k < scores.size(); ++k) {
      scores.set(k, scores_.level(k + retired_));
      stamps_[k][kFittedAt] -= static_cast<float>(clock_);
    }
    scores_ = std::move(scores);
    clock_ = 0;
    retired_ = 0;
    add_up();
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(records_, stamps_, retired_, clock_, scale_, skewness_);
    scores_.archive(archive);
    archive.require(records_.width() == kFields && stamps_.width() == kStamps && records_.size() == size() &&
                        stamps_.size() == size() && retired_ <= size() &&
                        size() - retired_ <= archive.terms() &&
                        scores_.next_at_least(0, retired_, 1) == retired_ && scale_ > 0 && scale_ <= 1,
                    "the cached rows");
  }

 private:
  enum Field : std::size_t { kCentre, kSlope, kCurvature, kSd, kFields };
  enum Stamp : std::size_t { kFittedAt, kHalvings, kStamps };

  [[nodiscard]] double skewness_of(std::size_t k) const {
    return detail::skewness(scores_.level(k), records_[k][kCurvature] * sd(k) * sd(k));
  }

  void add_up() {
    skewness_ = 0;
    for (std::size_t k = retired_; k < size(); ++k) skewness_ += skewness_of(k);
  }

  Chunked<double> records_{kFields};
  Chunked<float> stamps_{kStamps};
  ScoreTree scores_;
  std::size_t retired_ = 0;
  double clock_ = 0;
  double scale_ = 1;
  double skewness_ = 0;
};

}  // namespace sagald::detail
