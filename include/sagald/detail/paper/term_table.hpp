#pragma once

#include <algorithm>
#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <vector>

namespace sagald::detail {

/// Each term's cached numbers and the epoch in which they were computed, with a way to find the stale ones.
///
/// Every term is on the list of one epoch, no later than its own. Writing a term leaves the lists alone; it
/// moves when its list comes due. So a list is never longer than the number of terms written in its epoch.
class TermTable {
 public:
  [[nodiscard]] std::size_t size() const { return records_.size(); }
  [[nodiscard]] std::size_t width() const { return records_.width() - 1; }

  /// Forgets every term, keeping the memory if the width stays.
  void clear(std::size_t width) {
    if (width != this->width()) records_ = Chunked<double>(width + 1);
    records_.resize(0);
    links_.resize(0);
    passed_ = 0;
  }

  double* values(std::size_t k) { return records_[k] + 1; }

  /// Marks what `values` returned as computed in `epoch`.
  static void stamp(double* values, double epoch) { values[-1] = epoch; }

  /// Opens `epoch`, and calls `refresh(k)` for each term last computed at or before half of it.
  template <class Refresh>
  void begin(std::size_t epoch, const Refresh& refresh) {
    links_.resize(epoch, kEnd);
    for (; passed_ < epoch / 2; ++passed_) {
      for (std::size_t& first = links_[passed_][kFirst]; first != kEnd;) {
        const std::size_t k = first - 1;
        if (epoch_of(k) <= epoch / 2) {
          refresh(k);
          stamp(values(k), static_cast<double>(epoch));
        }
        first = links_[k][kNext];
        file(k);
      }
    }
  }

  /// Adds a term of the open epoch, with values of zero.
  void append() {
    const std::size_t k = size();
    records_.resize(k + 1, 0);
    stamp(values(k), static_cast<double>(links_.size()));
    file(k);
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(records_, links_, passed_);
    if constexpr (Archive::kLoading) archive.require(sound(archive.terms()), "table of cached gradients");
  }

 private:
  // Record k of `links_` holds the successor of term k, and the first term of epoch k + 1, each plus 1.
  static constexpr std::size_t kNext = 0;
  static constexpr std::size_t kFirst = 1;
  static constexpr std::size_t kEnd = 0;

  [[nodiscard]] std::size_t epoch_of(std::size_t k) const { return static_cast<std::size_t>(*records_[k]); }

  void file(std::size_t k) {
    std::size_t& first = links_[epoch_of(k) - 1][kFirst];
    links_[k][kNext] = first;
    first = k + 1;
  }

  /// Whether every term is on exactly one list that has yet to come due.
  [[nodiscard]] bool sound(std::size_t terms) const {
    const std::size_t epochs = links_.size();
    if (records_.width() < 1 || links_.width() != 2) return false;
    if (size() > epochs || epochs > terms || passed_ > epochs / 2) return false;
    std::vector<bool> seen(size());
    for (std::size_t list = passed_; list < epochs; ++list) {
      for (std::size_t link = links_[list][kFirst]; link != kEnd; link = links_[link - 1][kNext]) {
        if (link > size() || seen[link - 1]) return false;
        seen[link - 1] = true;
        const double epoch = *records_[link - 1];
        if (!(epoch >= static_cast<double>(list + 1) && epoch <= static_cast<double>(epochs))) return false;
      }
    }
    return std::find(seen.begin(), seen.end(), false) == seen.end();
  }

  Chunked<double> records_;  // The epoch, then the values.
  Chunked<std::size_t> links_{2};
  std::size_t passed_ = 0;  // Lists that have come due.
};

}  // namespace sagald::detail
