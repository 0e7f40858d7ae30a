#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/sparse/chains.hpp>
#include <sagald/detail/sparse/moves/line.hpp>

namespace sagald::detail::sparse {

/// The means of the first four lanes and of the last four.
using Halves = std::array<double, 2>;

inline Halves halves_of(const Lanes& v) {
  return {0.25 * ((v[0] + v[1]) + (v[2] + v[3])), 0.25 * ((v[4] + v[5]) + (v[6] + v[7]))};
}

/// Gives each half of the lanes the other's, so that a move that uses it does not read its own position.
SAGALD_INLINE Lanes swapped(const Halves& halves) {
  return Lanes(0, 0, 0, 0, 1, 1, 1, 1).if_less(0.5, halves[1], halves[0]);
}

/// What is known of one coefficient's rows, and what has happened to them since it was last moved. Slopes and
/// curvatures are of their weighted losses.
struct Account {
  Halves pulls{};  ///< Its `ColumnSite`, averaged over its last few moves.
  Halves curvatures{};
  double weight = 0;  ///< Of all its rows.
  double reach = 0;   ///< The largest size of its values so far.
  double age = 0;     ///< `Ledger::age` when all this was last faded.

  double slope = 0;     ///< That of the rows that have come, less that of what has gone.
  double bend = 0;      ///< Their curvature, all counted as positive.
  double turnover = 0;  ///< Their share of its rows.

  std::uint32_t credit = 0;     ///< Visits that questions have earned towards moving it.
  std::uint16_t seeding = 0;    ///< `Ledger::seeding` at its last move.
  std::uint8_t used_lanes = 0;  ///< One bit for each lane whose value has been given out.
  bool known = false;           ///< Whether the chains have values for it.

  [[nodiscard]] double pull() const { return 0.5 * (pulls[0] + pulls[1]); }
  [[nodiscard]] double curvature() const { return 0.5 * (curvatures[0] + curvatures[1]); }
  [[nodiscard]] ColumnSite others_site() const { return {swapped(pulls), swapped(curvatures)}; }

  /// The coefficient's variance given all the others.
  template <class Loss>
  [[nodiscard]] double variance(const Target<Loss>& target, std::uint32_t group) const {
    return 1 / (curvature() * target.typical_gain() + target.chains.typical_precision(group));
  }

  /// How far its conditional has shifted, in sds.
  [[nodiscard]] double shift(double gain, double variance) const {
    return gain * slope * std::sqrt(variance);
  }

  /// How far its conditional has gone: the squared shift in sds, plus the squared relative change of its
  /// precision.
  [[nodiscard]] double drift(double gain, double variance) const {
    return gain * gain * variance * (slope * slope + bend * bend * variance);
  }

  void settle() {
    slope = bend = turnover = 0;
    credit = 0;
    used_lanes = 0;
  }
};

/// All the accounts. Forgetting touches none: each is faded when it is next opened.
template <class = Lazy>
class BasicLedger {
 public:
  [[nodiscard]] std::size_t size() const { return accounts_.size(); }

  /// Minus the log of all the factors that the rows have been faded by.
  [[nodiscard]] double age() const { return age_; }
  void fade(double log_factor) { age_ -= log_factor; }

  /// It changes with the seed. An id that has not moved since then has the same values in the sampler's
  /// copies.
  [[nodiscard]] std::uint16_t seeding() const { return seeding_; }
  void reseed() { ++seeding_; }

  /// As it was last left.
  Account& operator[](Id id) { return accounts_.view()[id]; }
  const Account& operator[](Id id) const { return accounts_.view()[id]; }

  template <class Loss>
  Account& open(const Target<Loss>& target, Id id, std::uint32_t group) {
    Account& account = (*this)[id];
    if (account.age == age_) return account;
    const double kept = std::exp(account.age - age_);
    // The rows' slope balanced the prior's.
    const double balance =
        account.pull() * account.variance(target, group) * target.chains.typical_precision(group);
    account.slope = kept * account.slope + (1 - kept) * balance;
    account.bend += (1 - kept) * account.curvature();
    for (Halves* halves : {&account.pulls, &account.curvatures})
      *halves = {kept * (*halves)[0], kept * (*halves)[1]};
    account.weight *= kept;
    account.age = age_;
    return account;
  }

  /// Notes a move of `id` that found this fit.
  void settle(Id id, const ColumnSite& site, bool same_rows) {
    constexpr double kGain = 0.125;  // Each half then averages about sixty positions.
    Account& account = (*this)[id];
    const double gain = same_rows ? kGain : 1;
    const auto blend = [&](Halves& mean, const Halves& latest) {
      mean = {(1 - gain) * mean[0] + gain * latest[0], (1 - gain) * mean[1] + gain * latest[1]};
    };
    blend(account.pulls, halves_of(site.pull));
    blend(account.curvatures, halves_of(site.curvature));
    account.settle();
    account.seeding = seeding_;
  }

  void cover_ids(const Design& design) { accounts_.resize(design.ids()); }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(age_, seeding_);
    archive_each(archive, accounts_, [&](Account* account) {
      auto& [pulls, curvatures, weight, reach, age, slope, bend, turnover, credit, seeding, used_lanes,
             known] = *account;
      archive(pulls, curvatures, weight, reach, age, slope, bend, turnover, credit, seeding, used_lanes,
              known);
    });
  }

 private:
  Chunked<Account> accounts_;
  double age_ = 0;
  std::uint16_t seeding_ = 0;
};

using Ledger = BasicLedger<>;

}  // namespace sagald::detail::sparse
