#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/sparse/design.hpp>
#include <string>
#include <vector>

namespace sagald::detail::sparse {

/// A `Design` in a checkpoint: what each id is, each group's members in order, then the rows. Ids and orders
/// are kept, so that a resumed chain sums in the same order. The columns and the hash table are rebuilt.
class DesignArchive {
 public:
  template <class Archive>
  static void write(Archive& archive, const Design& design) {
    archive(std::vector<std::uint8_t>(design.ids()), design.keys_.unused(), design.groups_.size());
    for (const GroupRecord& group : design.groups_) {
      archive(group.name, group.scale, group.scale_id, group.members);
      for (const Id id : group.members) {
        const Key key = design.keys_.key(id);
        archive(key.is_text);
        key.is_text ? archive(key.text) : archive(key.number);
      }
    }
    archive(design.first_, design.size(), design.fade_);
    for (RowNumber k = design.first_; k < design.end(); ++k) {
      const Design::Extent& extent = *design.extents_[k];
      archive(design.label(k).y, design.label(k).weight, extent.offset, extent.fade, extent.count);
      for (const Cell& cell : design.cells(k)) {
        archive.numbers(&cell.id, 1);
        archive.numbers(&cell.value, 1);
      }
    }
  }

  /// The first `parameters` ids are the model's own. `check(response)` throws if the loss refuses a row.
  template <class Archive, class Check>
  static Design read(Archive& archive, std::size_t parameters, const Check& check) {
    Design design;
    read_keys(archive, design, parameters);
    read_rows(archive, design, check);
    for (const GroupRecord& group : design.groups_) {
      for (const Id id : group.members) archive.require(design.column(id).size() > 0, "key: it has no row");
    }
    return design;
  }

 private:
  template <class Archive>
  static void read_keys(Archive& archive, Design& design, std::size_t parameters) {
    std::vector<std::uint8_t> claimed;  // A byte an id, so that their number cannot outrun the file's length.
    std::vector<Id> ids;
    std::size_t groups = 0;
    archive(claimed, ids, groups);
    archive.require(claimed.size() <= Design::kMostItems, "number of keys");
    while (design.ids() < claimed.size()) design.keys_.extend();
    design.cover_ids();
    std::size_t claims = 0;
    const auto claim = [&](Id id) {
      archive.require(id < claimed.size() && claimed[id]++ == 0, "index of a key");
      ++claims;
      return id;
    };
    for (Id id = 0; id < parameters; ++id) claim(id);
    for (const Id id : ids) design.keys_.release(claim(id));

    std::string text;
    for (std::uint32_t group = 0; group < groups; ++group) {
      double scale = 0;
      Id scale_id = kNone;
      archive(text, scale, scale_id, ids);
      design.require_new_group(text, scale);
      design.define_group(text, scale, scale_id == kNone ? kNone : claim(scale_id), 0);
      for (const Id id : ids) {
        bool is_text = false;
        std::uint64_t number = 0;
        archive(is_text);
        is_text ? archive(text) : archive(number);
        const Key key = is_text ? Key(text) : Key(number);
        archive.require(design.keys_.find(group, key) == kNone, "key: it is there twice");
        design.enrol(claim(id), group, key);
      }
    }
    archive.require(claims == claimed.size(), "number of keys");
  }

  template <class Archive, class Check>
  static void read_rows(Archive& archive, Design& design, const Check& check) {
    constexpr RowNumber kLatestRow = RowNumber{1} << 62U;
    std::size_t rows = 0;
    archive(design.first_, rows, design.fade_);
    archive.require(design.first_ < kLatestRow && rows <= Design::kMostItems, "number of rows");
    archive.require(design.fade_ >= Design::kLeastFade && design.fade_ <= 1, "forgetting factor");
    design.labels_ = Window<Label>(design.first_);
    design.extents_ = Window<Design::Extent>(design.first_);
    while (design.size() < rows) {
      Label label{};
      Design::Extent extent{};
      archive(label.y, label.weight, extent.offset, extent.fade, extent.count);
      // Forgetting can take a tiny weight to zero.
      check(Response{label.y, label.weight == 0 ? 1 : label.weight * design.fade_, extent.offset});
      archive.require(extent.fade >= design.fade_ && extent.count <= Design::kLongestRow, "row");
      archive.require(design.cells_.end() + extent.count <= Design::kMostItems, "number of entries");
      design.scratch_.resize(extent.count);
      for (Cell& cell : design.scratch_) {
        archive.numbers(&cell.id, 1);
        archive.numbers(&cell.value, 1);
        archive.require(cell.id < design.ids() && design.keys_.group(cell.id) != kNone, "key in a row");
        archive.require(std::abs(cell.value) <= Design::kLargest * Design::kLongestRow, "value in a row");
        cell.group = design.keys_.group(cell.id);
      }
      design.store(label, extent.offset, extent.fade);
    }
  }
};

}  // namespace sagald::detail::sparse
