#pragma once

#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>
#include <sagald/detail/target/regression/score_tree.hpp>

namespace sagald::detail {

/// What is cached for each row: 41 bytes.
class SiteTable {
 public:
  [[nodiscard]] std::size_t size() const { return scores_.size(); }
  [[nodiscard]] const ScoreTree& scores() const { return scores_; }

  [[nodiscard]] Quadratic quadratic(std::size_t k) const {
    const double* record = records_[k];
    return {record[0], record[1], record[2]};
  }

  /// The sd of the row's predictor when it was last fitted.
  [[nodiscard]] double sd(std::size_t k) const { return records_[k][3]; }

  /// How many rows the fit held then.
  [[nodiscard]] double epoch(std::size_t k) const { return records_[k][4]; }

  void prefetch(std::size_t k) const { detail::prefetch(records_[k], 8 * kFields); }

  /// New rows start with the zero quadratic.
  void grow(std::size_t rows) {
    records_.resize(rows);
    scores_.grow(rows);
  }

  void set(std::size_t k, const Quadratic& quadratic, double sd, int level, std::size_t epoch) {
    double* record = records_[k];
    record[0] = quadratic.centre;
    record[1] = quadratic.slope;
    record[2] = quadratic.curvature;
    record[3] = sd;
    record[4] = static_cast<double>(epoch);
    scores_.set(k, level);
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(records_);
    scores_.archive(archive);
    archive.require(records_.width() == kFields && records_.size() == size() && size() <= archive.terms(),
                    "the cached rows");
  }

 private:
  static constexpr std::size_t kFields = 5;

  Chunked<double> records_{kFields};
  ScoreTree scores_;
};

}  // namespace sagald::detail
