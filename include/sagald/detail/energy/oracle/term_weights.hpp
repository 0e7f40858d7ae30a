#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/chunked.hpp>

namespace sagald::detail {

/// What has been forgotten of a user's model, which has no weights of its own: how many of its oldest terms
/// are dropped, and the weights of those that are held. The held terms are numbered from 0.
class TermWeights {
 public:
  [[nodiscard]] std::size_t dropped() const { return dropped_; }
  /// Of a model with so many `terms`.
  [[nodiscard]] std::size_t held(std::size_t terms) const { return terms - std::min(terms, dropped_); }
  /// The terms from this one on have their full weight.
  [[nodiscard]] std::size_t faded() const { return weights_.size(); }
  [[nodiscard]] double weight(std::size_t k) const { return k < faded() ? scale_ * weights_.view()[k] : 1; }

  void fade(std::size_t held, double factor) {
    weights_.resize(held, 1 / scale_);
    if (scale_ * factor > kLeastScale) return void(scale_ *= factor);
    for (std::size_t k = 0; k < held; ++k) weights_.view()[k] = weight(k) * factor;
    scale_ = 1;
  }

  /// How many terms have no weight left. They are the oldest.
  [[nodiscard]] std::size_t vanished() const {
    std::size_t count = 0;
    while (weight(count) < std::numeric_limits<double>::min()) ++count;
    return count;
  }

  void drop(std::size_t count) {
    weights_.drop_front(std::min(count, faded()));
    dropped_ += count;
  }

  /// The model has erased so many of its oldest terms.
  void erased(std::size_t count) {
    drop(count - std::min(count, dropped_));
    dropped_ -= count;
  }

  /// Durable. It takes no bytes until something has been forgotten.
  template <class Archive>
  void archive(Archive& archive) {
    if (!archive.has_more(dropped_ > 0 || faded() > 0 || scale_ < 1)) return;
    archive(dropped_, scale_, weights_);
    archive.require(weights_.width() == 1 && dropped_ <= archive.terms() &&
                        faded() <= held(archive.terms()) && scale_ > kLeastScale && scale_ <= 1,
                    "count of forgotten terms");
    constexpr double kMostWeight = 1 + 1e-9;
    for (std::size_t k = 0; Archive::kLoading && k < faded(); ++k)
      archive.require(weight(k) >= 0 && weight(k) < kMostWeight, "weight of a term");
  }

 private:
  static constexpr double kLeastScale = 1e-100;

  std::size_t dropped_ = 0;
  double scale_ = 1;  // Of all the weights, so that fading them costs nothing for each.
  Chunked<double> weights_;
};

}  // namespace sagald::detail
