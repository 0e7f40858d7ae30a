#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <sagald/detail/rows/sparse/design.hpp>

namespace sagald::detail::sparse {

/// Work, counted in visits to a row or to a coefficient.
struct Budget {
  static constexpr double kUnlimited = std::numeric_limits<double>::infinity();

  double limit = kUnlimited;
  double spent = 0;

  [[nodiscard]] double left() const { return limit - spent; }
  void spend(std::size_t visits) { spent += static_cast<double>(visits); }
};

/// A pass over the rows that can stop when its budget runs out, and go on in a later call. It leaves out the
/// rows that come or go in between.
class Pass {
 public:
  /// Over all the rows that there are now.
  void start(const Design& design) {
    next_ = design.first();
    end_ = design.end();
  }

  /// Over the same rows as last time.
  void restart(const Design& design) { next_ = design.first(); }

  /// `visit(from, to)` returns its work, which over all rows is at most `size`. True once the pass is done.
  template <class Visit>
  bool run(const Design& design, std::size_t size, Budget& budget, const Visit& visit) {
    for (next_ = std::max(next_, design.first()); next_ < end_;) {
      if (budget.left() <= 0) return false;
      RowNumber to = end_;
      if (static_cast<double>(size) > budget.left()) {
        // As many rows as the budget would cover if each cost one visit, or its share of `size`.
        const double each = std::max(1.0, static_cast<double>(size) / static_cast<double>(design.size()));
        to = std::min(to, next_ + kLeastSlice + static_cast<RowNumber>(budget.left() / each));
      }
      budget.spend(visit(next_, to));
      next_ = to;
    }
    return true;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(next_, end_);
  }

  [[nodiscard]] bool ends_by(RowNumber end) const { return end_ <= end; }

 private:
  static constexpr RowNumber kLeastSlice = 1024;  // Repays the search for a slice's ends.

  RowNumber next_ = 0;
  RowNumber end_ = 0;
};

}  // namespace sagald::detail::sparse
