#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/rows/sparse/key.hpp>
#include <string>
#include <vector>

namespace sagald::detail::sparse {

/// Gives each key of each group an id, and takes ids back for reuse. The table grows a bucket at a time, by
/// Litwin's linear hashing (1980), so that no one key pays for a rehash.
template <class = Lazy>
class BasicKeyTable {
 public:
  BasicKeyTable() { buckets_.resize(1, kNone); }

  /// One past the largest id.
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] const std::vector<Id>& unused() const { return unused_; }

  /// `kNone` for an id that holds no key.
  [[nodiscard]] std::uint32_t group(Id id) const { return entries_[id]->group; }

  [[nodiscard]] Key key(Id id) const {
    return entries_[id]->is_text ? Key(texts_[id]) : Key(entries_[id]->number);
  }

  [[nodiscard]] Id find(std::uint32_t group, const Key& key) const {
    for (Id id = *buckets_[bucket(group, key.number)]; id != kNone; id = entries_[id]->next) {
      const Entry& entry = *entries_[id];
      if (entry.number != key.number || entry.group != group || entry.is_text != key.is_text) continue;
      if (!key.is_text || texts_[id] == key.text) return id;
    }
    return kNone;
  }

  /// A new last id, with no key.
  Id extend() {
    *entries_.append() = Entry{};
    split_bucket();
    return static_cast<Id>(size() - 1);
  }

  /// An id with no key: an unused one, if there is any.
  Id take() {
    if (unused_.empty()) return extend();
    const Id id = unused_.back();
    unused_.pop_back();
    return id;
  }

  void assign(Id id, std::uint32_t group, const Key& key) {
    if (key.is_text) {
      if (texts_.size() <= id) texts_.resize(std::size_t{id} + 1);
      texts_[id] = key.text;
    }
    *entries_[id] = {key.number, group, kNone, key.is_text};
    link(id);
  }

  void release(Id id) {
    unused_.push_back(id);
    Entry& entry = *entries_[id];
    if (entry.group == kNone) return;
    Id* from = buckets_[bucket(entry.group, entry.number)];
    while (*from != id) from = &entries_[*from]->next;
    *from = entry.next;
    if (entry.is_text) std::string().swap(texts_[id]);
    entry = Entry{};
  }

 private:
  struct Entry {
    std::uint64_t number = 0;
    std::uint32_t group = kNone;
    Id next = kNone;
    bool is_text = false;
  };

  [[nodiscard]] std::size_t bucket(std::uint32_t group, std::uint64_t number) const {
    std::uint64_t counter = number ^ (group * 0xd1342543de82ef95ULL);
    const auto at = static_cast<std::size_t>(next_seed(counter)) & (2 * half_ - 1);
    return at < buckets_.size() ? at : at - half_;
  }

  void link(Id id) {
    Entry& entry = *entries_[id];
    Id& head = *buckets_[bucket(entry.group, entry.number)];
    entry.next = head;
    head = id;
  }

  void split_bucket() {
    Id& head = *buckets_[buckets_.size() - half_];
    Id id = head;
    head = kNone;
    *buckets_.append() = kNone;
    if (buckets_.size() == 2 * half_) half_ *= 2;
    while (id != kNone) {
      const Id next = entries_[id]->next;
      link(id);
      id = next;
    }
  }

  Chunked<Entry> entries_;
  Chunked<Id> buckets_;
  std::size_t half_ = 1;  ///< The largest power of two that is at most the number of buckets.
  std::deque<std::string> texts_;
  std::vector<Id> unused_;
};

using KeyTable = BasicKeyTable<>;

}  // namespace sagald::detail::sparse
