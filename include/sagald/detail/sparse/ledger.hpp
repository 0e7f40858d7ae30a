#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/sparse/ensemble.hpp>

namespace sagald::detail::sparse {

/// What has happened to one coefficient since it was last moved. Slopes and curvatures are the lanes' mean,
/// in stored weights.
struct Account {
  /// Its rows' `Site` then, averaged over each half of the lanes.
  std::array<double, 2> pulls{};
  std::array<double, 2> curvatures{};
  double fade = 1;       ///< `Design::fade`, then.
  double pull = 0;       ///< The slope of the rows that have come, less that of the rows that have gone.
  double bend = 0;       ///< Their curvature, all counted as positive.
  double lost_pull = 0;  ///< The same two for all the faded rows that were ever dropped.
  double lost_bend = 0;
  double credit = 0;            ///< Visits that questions have earned towards moving it.
  std::uint32_t changes = 0;    ///< How many rows have come or gone.
  std::uint8_t used_lanes = 0;  ///< One bit for each lane whose value has been given out.
  bool known = false;           ///< It has values.
  bool queued = false;
  bool wide = false;  ///< It moves a new row's predictor so far that the loss is not near quadratic.

  [[nodiscard]] double curvature() const { return 0.5 * (curvatures[0] + curvatures[1]); }

  /// Each half of the lanes gets the other's, so that a move that uses it does not depend on its own
  /// position.
  [[nodiscard]] Site others_site() const {
    const auto swapped = [](const std::array<double, 2>& halves) {
      return Lanes(0, 0, 0, 0, 1, 1, 1, 1).if_less(0.5, halves[1], halves[0]);
    };
    return {swapped(pulls), swapped(curvatures)};
  }
};

class Ledger {
 public:
  [[nodiscard]] std::size_t size() const { return accounts_.size(); }
  Account& operator[](Id id) { return *accounts_[id]; }
  const Account& operator[](Id id) const { return *accounts_[id]; }

  void cover_ids(const Design& design) { accounts_.resize(design.ids()); }

  void release(Id id) {
    if (id < size()) (*this)[id] = Account{};
  }

  /// Notes a move that found this fit.
  void settle(const Design& design, Id id, const Site& site) {
    const auto halves = [](const Lanes& v) -> std::array<double, 2> {
      return {0.25 * ((v[0] + v[1]) + (v[2] + v[3])), 0.25 * ((v[4] + v[5]) + (v[6] + v[7]))};
    };
    (*this)[id].pulls = halves(site.pull);
    (*this)[id].curvatures = halves(site.curvature);
    settle(design, id);
  }

  void settle(const Design& design, Id id) {
    Account& account = (*this)[id];
    account.fade = design.fade();
    account.pull = account.bend = account.credit = 0;
    account.changes = account.used_lanes = 0;
    account.wide = false;
  }

  /// The stored weights were multiplied by `factor`.
  void rescale(double factor) {
    for (Id id = 0; id < size(); ++id) {
      Account& account = (*this)[id];
      for (double* sum :
           {&account.pulls[0], &account.pulls[1], &account.curvatures[0], &account.curvatures[1],
            &account.pull, &account.bend, &account.lost_pull, &account.lost_bend}) {
        *sum *= factor;
      }
      account.fade /= factor;
    }
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, accounts_, [&](Account* account) {
      auto& [pulls, curvatures, fade, pull, bend, lost_pull, lost_bend, credit, changes, used_lanes, known,
             queued, wide] = *account;
      archive(pulls, curvatures, fade, pull, bend, lost_pull, lost_bend, credit, changes, used_lanes, known,
              queued, wide);
    });
  }

 private:
  Chunked<Account> accounts_;
};

}  // namespace sagald::detail::sparse
