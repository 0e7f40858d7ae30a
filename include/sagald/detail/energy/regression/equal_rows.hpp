#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/energy/regression/site_table.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <vector>

namespace sagald::detail {

/// Rows with the same x and offset act as one, with their summed weight and mean label. Unless the loss is
/// linear in its label, the labels must be the same too. One of them, the leader, holds the site for all; the
/// rest are at level 0. The model keeps every row as it came. Indices here are those of `SiteTable`.
class EqualRows {
 public:
  static constexpr std::size_t kNone = ~std::size_t{0};

  /// The term that site `k` stands for. Its x holds until the next call.
  template <class Model>
  [[nodiscard]] SAGALD_SHARED StoredRow term(const Model& model, const SiteTable& sites, std::size_t k) {
    StoredRow row = read_(model, k - sites.retired());
    if (!merged(k)) return row;
    const double* sums = sums_[group(k)];
    row.weight = sums[kWeight] * sites.scale();
    row.y = std::max(sums[kLowest], std::min(sums[kWeightedLabel] / sums[kWeight], sums[kHighest]));
    return row;
  }

  [[nodiscard]] bool merged(std::size_t k) const { return k < groups_.size() && *groups_[k] > 0; }

  /// Merges row `k` into an equal one, and returns that one; or remembers `k`, and returns `kNone`. The index
  /// forgets its lightest rows when it is full, which only leaves some equal rows apart.
  template <class Model>
  std::size_t merge(const Model& model, const SiteTable& sites, std::size_t k) {
    if (index_.empty())
      index_.assign(kLeastPlaces + 2 * kWays * static_cast<std::size_t>(model.dimension()), kNone);
    const StoredRow row = read_(model, k - sites.retired());
    constexpr bool kByLabel = !kIsLinearInLabel<LossOf<Model>>;
    std::uint64_t* places = &index_[hash(row, kByLabel) % (index_.size() - kWays + 1)];
    std::uint64_t* lightest = places;
    for (std::uint64_t* place = places; place < places + kWays; ++place) {
      if (level_at(sites, *place) < level_at(sites, *lightest)) lightest = place;
      if (level_at(sites, *place) == 0) continue;
      const StoredRow other = read_other_(model, *place - sites.retired());
      if (!equal(row, other, kByLabel)) continue;
      if (!merged(*place)) join(open_group(*place), *place, other, sites.scale());
      join(group(*place), k, row, sites.scale());
      return *place;
    }
    *lightest = k;
    return kNone;
  }

  /// Takes the oldest row, which must be merged, out of its group. Returns the group's leader from now on, or
  /// `kNone` if that was its last row.
  template <class Model>
  std::size_t withdraw(const Model& model, const SiteTable& sites) {
    const std::size_t k = sites.retired();
    const std::size_t id = group(k);
    std::uint64_t* members = members_[id];
    *groups_[k] = 0;
    if (members[kLatest] == k) return kNone;
    if (members[kLeader] == k) {
      members[kLeader] = members[kLatest];
      std::replace(index_.begin(), index_.end(), std::uint64_t{k}, members[kLeader]);
    }
    double* sums = sums_[id];
    add(sums, read_other_(model, 0), -sites.scale());
    if (sums[kTraffic] < kMostTraffic * sums[kWeight]) return members[kLeader];
    sums[kWeight] = sums[kWeightedLabel] = 0;
    for (std::size_t other = k + 1; other < groups_.size(); ++other) {
      if (*groups_[other] == id + 1) add(sums, read_other_(model, other - k), sites.scale());
    }
    sums[kTraffic] = 0;
    return members[kLeader];
  }

  /// Call before `SiteTable::fade`.
  void fade(double scale) {
    for (std::size_t id = 0; id < sums_.size(); ++id) {
      for (const Sum sum : {kWeight, kWeightedLabel, kTraffic}) sums_[id][sum] *= scale;
    }
  }

  /// Call before `SiteTable::compact`. Frees the empty groups too.
  void compact(std::size_t retired) {
    for (std::uint64_t& place : index_) place = place >= retired && place != kNone ? place - retired : kNone;
    std::vector<std::uint32_t> renumbered(sums_.size() + 1);
    std::uint32_t kept = 0;
    for (std::size_t id = 0; id < sums_.size(); ++id) {
      if (members_[id][kLatest] < retired) continue;
      for (const Member member : {kLeader, kLatest}) members_[kept][member] = members_[id][member] - retired;
      std::memmove(sums_[kept], sums_[id], kSums * sizeof(double));
      renumbered[id + 1] = ++kept;
    }
    sums_.resize(kept);
    members_.resize(kept);
    groups_.drop_front(std::min(retired, groups_.size()));
    for (std::size_t k = 0; k < groups_.size(); ++k) *groups_[k] = renumbered[*groups_[k]];
  }

  template <class Archive>
  void archive(Archive& archive, const SiteTable& sites) {
    archive(index_, groups_, members_, sums_);
    bool sound = (index_.empty() || index_.size() > kWays) && groups_.width() == 1 &&
                 groups_.size() <= sites.size() && members_.width() == kMembers && sums_.width() == kSums &&
                 members_.size() == sums_.size();
    for (std::size_t k = 0; sound && k < groups_.size(); ++k) {
      if (!merged(k)) continue;
      sound = group(k) < members_.size() && k >= sites.retired();
      for (const Member member : {kLeader, kLatest}) {
        sound = sound && merged(members_[group(k)][member]) && group(members_[group(k)][member]) == group(k);
      }
      sound = sound && k <= members_[group(k)][kLatest];
    }
    archive.require(sound, "the merged rows");
  }

 private:
  enum Sum : std::size_t { kWeight, kWeightedLabel, kLowest, kHighest, kTraffic, kSums };
  enum Member : std::size_t { kLeader, kLatest, kMembers };
  static constexpr std::size_t kWays = 4;  // Places that a row may take in the index.
  static constexpr std::size_t kLeastPlaces = 512;

  [[nodiscard]] std::size_t group(std::size_t k) const { return *groups_[k] - 1; }

  static int level_at(const SiteTable& sites, std::uint64_t place) {
    return place < sites.size() ? sites.scores().level(place) : 0;
  }

  /// Zeros do not count, so a row from before a new coefficient matches one from after.
  static std::uint64_t hash(const StoredRow& row, bool by_label) {
    std::uint64_t sum = 0;
    const auto mix = [&sum](double value, Eigen::Index position) {
      std::uint64_t bits = bits_of(value) + static_cast<std::uint64_t>(position);
      if (value != 0) sum += next_seed(bits);
    };
    for (Eigen::Index j = 0; j < row.x.size(); ++j) mix(row.x.data()[j], j);
    mix(row.offset, -1);
    mix(by_label ? row.y : 0, -2);
    return sum;
  }

  static bool equal(const StoredRow& a, const StoredRow& b, bool by_label) {
    const auto entry = [](const StoredRow& row, Eigen::Index j) {
      return j < row.x.size() ? row.x.data()[j] : 0;
    };
    for (Eigen::Index j = 0; j < std::max(a.x.size(), b.x.size()); ++j) {
      if (entry(a, j) != entry(b, j)) return false;
    }
    return a.offset == b.offset && (!by_label || a.y == b.y);
  }

  std::size_t open_group(std::size_t leader) {
    members_.resize(members_.size() + 1, leader);
    sums_.resize(members_.size());
    sums_[sums_.size() - 1][kLowest] = HUGE_VAL;
    sums_[sums_.size() - 1][kHighest] = -HUGE_VAL;
    return sums_.size() - 1;
  }

  void join(std::size_t id, std::size_t k, const StoredRow& row, double scale) {
    if (groups_.size() <= k) groups_.resize(k + 1);
    *groups_[k] = static_cast<std::uint32_t>(id + 1);
    members_[id][kLatest] = std::max<std::uint64_t>(members_[id][kLatest], k);
    add(sums_[id], row, scale);
  }

  static void add(double* sums, const StoredRow& row, double scale) {
    sums[kTraffic] += sums[kWeight];
    sums[kWeight] += row.weight / scale;
    sums[kWeightedLabel] += row.weight / scale * row.y;
    sums[kLowest] = std::min(sums[kLowest], row.y);
    sums[kHighest] = std::max(sums[kHighest], row.y);
  }

  std::vector<std::uint64_t> index_;
  Chunked<std::uint32_t> groups_;  // Each row's group plus 1, or 0. It ends at the last merged row.
  Chunked<std::uint64_t> members_{kMembers};
  Chunked<double> sums_{kSums};  // Weights are before the sites' scale.
  RowReader read_, read_other_;
};

}  // namespace sagald::detail
