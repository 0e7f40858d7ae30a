#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/rows/sparse/design.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Rows that are asked about, with their keys looked up. An unseen key has one number, however many rows name
/// it.
template <class = Lazy>
class BasicQuestions {
 public:
  /// Throws, with nothing changed, if a row is bad. The rows must outlive the answers.
  void read(const Design& design, const SparseRow* rows, std::size_t count) {
    for (std::size_t row = 0; row < count; ++row) design.check(rows[row]);
    cells_.clear();
    ends_.clear();
    unseen_.clear();
    for (std::size_t row = 0; row < count; ++row) {
      Design::for_each_entry(rows[row], [&](std::uint32_t group, const Key& key, double value) {
        const Id id = design.keys().find(group, key);
        id == kNone ? unseen_.push_back({key, group, row, value}) : cells_.push_back({value, id, group});
      });
      ends_.push_back(cells_.size());
    }
    std::sort(unseen_.begin(), unseen_.end(), [](const Unseen& a, const Unseen& b) {
      return std::tuple(a.group, a.key.order(), a.row, a.value) <
             std::tuple(b.group, b.key.order(), b.row, b.value);
    });
  }

  [[nodiscard]] std::size_t size() const { return ends_.size(); }

  /// The cells of a row's known keys.
  [[nodiscard]] Cells known(std::size_t row) const {
    const std::size_t start = row == 0 ? 0 : ends_[row - 1];
    return {cells_.data() + start, ends_[row] - start};
  }

  /// Calls `action(row, group, value)` for each entry whose key is unseen.
  template <class Action>
  void for_each_unseen(const Action& action) const {
    for (const Unseen& one : unseen_) action(one.row, one.group, one.value);
  }

  /// Writes each row's predictor, given `value(id)` and `scale(group)`. Unseen keys are drawn from their
  /// prior.
  template <class Value, class Scale>
  void answer(const Value& value, const Scale& scale, Random& random, double* out) const {
    for (std::size_t row = 0; row < size(); ++row) {
      out[row] = 0;
      for (const Cell& cell : known(row)) out[row] += cell.value * value(cell.id);
    }
    double drawn = 0;
    for (std::size_t i = 0; i < unseen_.size(); ++i) {
      const Unseen& one = unseen_[i];
      if (i == 0 || one.group != unseen_[i - 1].group || one.key.order() != unseen_[i - 1].key.order()) {
        drawn = scale(one.group) * random.normal();
      }
      out[one.row] += one.value * drawn;
    }
  }

 private:
  struct Unseen {
    Key key;
    std::uint32_t group;
    std::size_t row;
    double value;
  };

  std::vector<Cell> cells_;
  std::vector<std::size_t> ends_;
  std::vector<Unseen> unseen_;
};

using Questions = BasicQuestions<>;

}  // namespace sagald::detail::sparse
