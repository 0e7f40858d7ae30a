#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/base/window.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/sparse/column.hpp>
#include <sagald/detail/rows/sparse/key_table.hpp>
#include <sagald/detail/rows/sparse/row.hpp>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

namespace sagald::detail::sparse {

/// One non-zero entry of a row.
struct Cell {
  double value;
  Id id;
  std::uint32_t group;
};

/// A row's cells, in order of group and then of id.
struct Cells {
  const Cell* first;
  std::size_t count;

  [[nodiscard]] const Cell* begin() const { return first; }
  [[nodiscard]] const Cell* end() const { return first + count; }
};

/// What a loss needs of a row besides its predictor. The weight is yet to be multiplied by `Design::fade`.
struct Label {
  double y;
  double weight;
};

struct GroupRecord {
  std::string name;
  double scale = 1;     ///< The sd, or the scale of its half-normal prior.
  Id scale_id = kNone;  ///< `kNone` if the sd is fixed.
  Group handle;
  std::vector<Id> members;

  [[nodiscard]] bool learned() const { return scale_id != kNone; }
};

/// A sparse model's groups, keys and rows, stored by row and by column. An id lives as long as it has a row.
template <class = Lazy>
class BasicDesign {
 public:
  static constexpr std::size_t kLongestRow = 16384;  // A row's cells must fit in one chunk.
  static constexpr std::size_t kMostItems = 0x7fffffff;
  static constexpr double kLargest =
      1e50;  // Of a value, a scale and its inverse: their products stay finite.

  [[nodiscard]] const std::vector<GroupRecord>& groups() const { return groups_; }
  [[nodiscard]] std::size_t learned_groups() const { return learned_groups_; }
  [[nodiscard]] const KeyTable& keys() const { return keys_; }
  [[nodiscard]] std::size_t ids() const { return keys_.size(); }
  [[nodiscard]] const Column& column(Id id) const { return columns_[id]; }

  [[nodiscard]] RowNumber first() const { return first_; }
  [[nodiscard]] RowNumber end() const { return labels_.end(); }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end() - first_); }
  [[nodiscard]] std::size_t nonzeros() const { return nonzeros_; }

  /// The factor that all stored weights share, so that forgetting touches no row.
  [[nodiscard]] double fade() const { return fade_; }

  [[nodiscard]] const Label& label(RowNumber k) const { return *labels_[k]; }
  [[nodiscard]] Chunked<Label>::View labels() const { return labels_.view(); }
  [[nodiscard]] double offset(RowNumber k) const { return extents_[k]->offset; }

  [[nodiscard]] double weight(RowNumber k) const { return label(k).weight * fade_; }

  /// The product of the factors that row `k` has been forgotten by.
  [[nodiscard]] double faded(RowNumber k) const { return fade_ / extents_[k]->fade; }

  [[nodiscard]] Cells cells(RowNumber k) const {
    const Extent& extent = *extents_[k];
    return {extent.count > 0 ? cells_[first_cell(extent)] : nullptr, extent.count};
  }

  /// A place in the draws for something other than a coefficient.
  Id add_parameter() { return take_id(); }

  Group add_group(std::string_view name, double scale, bool learned) {
    static std::atomic<std::uint64_t> origins{Group::kLoaded};
    require_new_group(name, scale);
    return define_group(name, scale, learned ? take_id() : kNone, ++origins);
  }

  [[nodiscard]] std::uint32_t number(const Group& group) const {
    if (group.number_ < groups_.size() && groups_[group.number_].handle == group) return group.number_;
    throw InvalidArgument("the group is not one of this model's: use those that its add_group returned");
  }

  /// Calls `action(group, key, value)` for each entry of a row that `check` has passed.
  template <class Action>
  static void for_each_entry(const SparseRow& row, const Action& action) {
    for (const SparseRow::Entry& entry : row.entries_)
      action(entry.group.number_, row.key(entry), entry.value);
  }

  void check(const SparseRow& row) const {
    require(row.size() <= kLongestRow, "the number of entries in a row", static_cast<double>(row.size()),
            "be at most 16384");
    for (const SparseRow::Entry& entry : row.entries_) {
      const std::uint32_t group = number(entry.group);
      if (std::abs(entry.value) <= kLargest) continue;
      const Key key = row.key(entry);
      refuse("the value of key " +
                 (key.is_text ? '"' + std::string(key.text) + '"' : std::to_string(key.number)) +
                 " in group \"" + groups_[group].name + '"',
             entry.value, "be finite, and at most 1e50 in size");
    }
  }

  void add(const SparseRow& row, const Response& response) {
    check(row);
    if (response.weight == 0) return;
    if (size() >= kMostItems || cells_.end() - cells_.first() + row.size() > kMostItems ||
        ids() + row.size() > kMostItems) {
      throw InvalidArgument("a sparse model holds at most 2147483647 rows, and as many entries and keys");
    }
    scratch_.clear();
    for_each_entry(row, [&](std::uint32_t group, const Key& key, double value) {
      Id id = keys_.find(group, key);
      if (id == kNone) enrol(id = take_id(), group, key);
      scratch_.push_back({value, id, group});
    });
    store({response.y, response.weight / fade_}, response.offset, fade_);
  }

  /// Multiplies every weight by a positive `factor`. Near underflow, `fade` is folded into the stored
  /// weights.
  void forget(double factor) {
    fade_ *= factor;
    if (fade_ >= kLeastFade) return;
    const double folded = std::exchange(fade_, 1.0);
    for (RowNumber k = first_; k < end(); ++k) {
      labels_[k]->weight *= folded;
      extents_[k]->fade /= folded;
    }
  }

  /// Drops the oldest row, and calls `released(id)` for each id that has no other.
  template <class Action>
  void drop_oldest(const Action& released) {
    const Extent extent = *extents_[first_];
    for (const Cell& cell : cells(first_)) {
      columns_[cell.id].pop_oldest();
      if (columns_[cell.id].size() > 0) continue;
      std::vector<Id>& members = groups_[cell.group].members;
      const std::uint32_t rank = *ranks_[cell.id];
      *ranks_[members.back()] = rank;
      members[rank] = members.back();
      members.pop_back();
      keys_.release(cell.id);
      released(cell.id);
    }
    nonzeros_ -= extent.count;
    ++first_;
    cells_.drop_before(first_cell(extent) + extent.count);
    labels_.drop_before(first_);
    extents_.drop_before(first_);
  }

 private:
  friend class DesignArchive;

  static constexpr double kLeastFade = 1e-40;  // Stored weights, and sums of their squares, stay finite.

  struct Extent {
    std::uint32_t start;  ///< The low half of the first cell's number.
    std::uint32_t count;
    double offset;
    double fade;  ///< When the row came.
  };

  [[nodiscard]] std::uint64_t first_cell(const Extent& extent) const {
    return complete_row(extent.start, cells_.first());
  }

  void require_new_group(std::string_view name, double scale) const {
    if (!(scale >= 1 / kLargest && scale <= kLargest)) {
      refuse("the scale of group \"" + std::string(name) + '"', scale, "be positive, from 1e-50 to 1e50");
    }
    for (const GroupRecord& group : groups_) {
      if (group.name == name) throw InvalidArgument("the model already has a group \"" + group.name + '"');
    }
  }

  Group define_group(std::string_view name, double scale, Id scale_id, std::uint64_t origin) {
    Group handle;
    handle.number_ = static_cast<std::uint32_t>(groups_.size());
    std::memcpy(&handle.definition_, &scale, sizeof scale);
    handle.definition_ ^= hash_text(name) + (scale_id == kNone ? 0 : 1);
    handle.origin_ = origin;
    learned_groups_ += scale_id == kNone ? 0 : 1;
    groups_.push_back({std::string(name), scale, scale_id, handle, {}});
    return handle;
  }

  Id take_id() {
    const Id id = keys_.take();
    cover_ids();
    return id;
  }

  void cover_ids() {
    columns_.resize(keys_.size());
    ranks_.resize(keys_.size());
  }

  void enrol(Id id, std::uint32_t group, const Key& key) {
    keys_.assign(id, group, key);
    *ranks_[id] = static_cast<std::uint32_t>(groups_[group].members.size());
    groups_[group].members.push_back(id);
  }

  /// Makes a row of the cells in `scratch_`.
  void store(const Label& label, double offset, double fade) {
    std::sort(scratch_.begin(), scratch_.end(), [](const Cell& a, const Cell& b) {
      return std::tie(a.group, a.id, a.value) < std::tie(b.group, b.id, b.value);
    });
    std::size_t count = 0;
    for (const Cell& cell : scratch_) {
      if (count > 0 && scratch_[count - 1].id == cell.id) {
        scratch_[count - 1].value += cell.value;
      } else {
        scratch_[count++] = cell;
      }
    }
    const std::uint64_t start = cells_.append_run(count);
    for (std::size_t i = 0; i < count; ++i) {
      *cells_[start + i] = scratch_[i];
      columns_[scratch_[i].id].push(end(), scratch_[i].value);
    }
    nonzeros_ += count;
    *extents_.append() = {static_cast<std::uint32_t>(start), static_cast<std::uint32_t>(count), offset, fade};
    *labels_.append() = label;
  }

  std::vector<GroupRecord> groups_;
  std::size_t learned_groups_ = 0;
  KeyTable keys_;
  std::deque<Column> columns_;
  Chunked<std::uint32_t> ranks_;  ///< Each id's place among its group's members.
  Window<Label> labels_;
  Window<Extent> extents_;
  Window<Cell> cells_;
  RowNumber first_ = 0;
  std::size_t nonzeros_ = 0;
  double fade_ = 1;
  std::vector<Cell> scratch_;
};

using Design = BasicDesign<>;

/// Reaches a sparse model's design.
struct DesignAccess {
  template <class Model>
  static auto& of(Model& model) {
    return model.design_;
  }
};

}  // namespace sagald::detail::sparse
