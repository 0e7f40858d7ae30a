#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/bits.hpp>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/energy/batch_sampler.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// What is cached for each row: 33 bytes, and 4 more once it has faded. Rows that the model has dropped keep
/// their places, at level 0, until `compact`. So site k belongs to the model's row `k - retired()`.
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

  /// What a batch takes off the row's loss.
  [[nodiscard]] Quadratic control_variate(std::size_t k) const {
    return remote(k) ? Quadratic{records_[k][kCentre], 0, 0} : quadratic(k);
  }

  /// The sd of the row's predictor when it was last fitted.
  [[nodiscard]] double sd(std::size_t k) const { return std::abs(unpacked(k).sd); }
  /// See `RemoteSites`.
  [[nodiscard]] bool remote(std::size_t k) const { return unpacked(k).sd < 0; }
  /// The log of how many times over the rows have grown, or been replaced, since then.
  [[nodiscard]] double age(std::size_t k) const { return clock_ - unpacked(k).fitted_at; }
  /// How many times its weight has halved since then.
  [[nodiscard]] double halvings(std::size_t k) const {
    return k < halvings_.size() ? static_cast<double>(*halvings_[k]) : 0;
  }

  /// How many of the `count` sites from `k` on come before the first that is remote, is older than `age`, or
  /// has its predictor over `shift` sds from its centre. It may stop short, at the end of a chunk.
  [[nodiscard]] std::size_t fresh_run(std::size_t k, std::size_t count, const double* predictors, double age,
                                      double shift) const {
    count = std::min(count, records_.run(k));
    const double* record = records_[k];
    const double earliest = clock_ - age;
    std::size_t i = 0;
    for (; i < count; ++i, record += kFields) {
      const Stamp stamp = unpacked(record);
      if (!(stamp.fitted_at >= earliest && std::abs(predictors[i] - record[kCentre]) < shift * stamp.sd))
        break;
    }
    return i;
  }

  void prefetch(std::size_t k) const { detail::prefetch(records_[k], kFields * sizeof(double)); }

  /// New rows start with the zero quadratic.
  void grow(std::size_t rows) {
    if (rows <= size()) return;
    while (records_.size() < rows) std::fill_n(records_.append(), kFields, 0.0);
    scores_.grow(rows);
  }

  /// Counts one new row among `held`.
  void tick(std::size_t held) { clock_ += 1 / static_cast<double>(held); }

  /// A site that is `due` counts as very old.
  void set(std::size_t k, const Quadratic& quadratic, double sd, int level, bool due = false,
           bool remote = false) {
    double* record = records_[k];
    if (scores_.level(k) > 0) skewness_ -= skewness_of(record, scores_.level(k));
    record[kCentre] = quadratic.centre;
    record[kSlope] = quadratic.slope / scale_;
    record[kCurvature] = quadratic.curvature / scale_;
    pack(record, {remote ? -sd : sd, due ? -HUGE_VAL : clock_});
    skewness_ += skewness_of(record, level);
    if (k < halvings_.size()) *halvings_[k] = 0;
    scores_.set(k, level);
  }

  /// The oldest row leaves.
  void retire() { set(retired_++, {}, 0, 0); }

  void multiply(double factor) { scale_ *= factor; }

  /// Folds the scale into the sites, and lowers their scores to match. A heavy score is only a lower bound,
  /// so such a site is made due instead.
  void fade() {
    const double halvings = -std::log2(scale_);
    const int drop = static_cast<int>(std::lround(2 * halvings));
    halvings_.resize(size());
    for (std::size_t k = retired_; k < size(); ++k) {
      const int level = scores_.level(k);
      records_[k][kSlope] *= scale_;
      records_[k][kCurvature] *= scale_;
      *halvings_[k] += static_cast<float>(halvings);
      if (level == ScoreTree::kHeavy) pack(records_[k], {unpacked(k).sd, -HUGE_VAL});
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
    halvings_.drop_front(std::min(retired_, halvings_.size()));
    for (std::size_t k = 0; k < scores.size(); ++k) {
      scores.set(k, scores_.level(k + retired_));
      pack(records_[k], {unpacked(k).sd, -age(k)});
    }
    scores_ = std::move(scores);
    clock_ = 0;
    retired_ = 0;
    add_up();
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(records_, halvings_, retired_, clock_, scale_, skewness_);
    scores_.archive(archive);
    archive.require(records_.width() == kFields && halvings_.width() == 1 && records_.size() == size() &&
                        halvings_.size() <= size() && retired_ <= size() &&
                        size() - retired_ <= archive.terms() &&
                        scores_.next_at_least(0, retired_, 1) == retired_ && scale_ > 0 && scale_ <= 1,
                    "the cached rows");
  }

 private:
  enum Field : std::size_t { kCentre, kSlope, kCurvature, kStamp, kFields };

  /// Two numbers that need few digits share a field. Each keeps the upper half of its bits, and so its range.
  struct Stamp {
    double sd;  // Negative for a remote row.
    double fitted_at;
  };
  static constexpr unsigned kHalf = 32;

  static void pack(double* record, const Stamp& stamp) {
    const std::uint64_t word = bits_of(stamp.sd) >> kHalf << kHalf | bits_of(stamp.fitted_at) >> kHalf;
    record[kStamp] = from_bits(word);
  }

  [[nodiscard]] Stamp unpacked(std::size_t k) const { return unpacked(records_[k]); }

  static Stamp unpacked(const double* record) {
    const std::uint64_t word = bits_of(record[kStamp]);
    return {from_bits(word >> kHalf << kHalf), from_bits(word << kHalf)};
  }

  static double skewness_of(const double* record, int level) {
    const double sd = unpacked(record).sd;
    return detail::skewness(level, record[kCurvature] * sd * sd);
  }

  void add_up() {
    skewness_ = 0;
    for (std::size_t k = retired_; k < size(); ++k) skewness_ += skewness_of(records_[k], scores_.level(k));
  }

  Chunked<double> records_{kFields};
  Chunked<float> halvings_;  // It ends at the last row that has faded.
  ScoreTree scores_;
  std::size_t retired_ = 0;
  double clock_ = 0;
  double scale_ = 1;
  double skewness_ = 0;
};

}  // namespace sagald::detail
