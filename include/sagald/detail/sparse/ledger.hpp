#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/sparse/ensemble.hpp>

namespace sagald::detail::sparse {

/// What has happened to one coefficient since it was last moved. Slopes and curvatures are the lanes' mean,
/// in stored weights.
struct Account {
  double curvature = 0;  ///< Of its rows, then.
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

  /// Notes a move that found this curvature.
  void settle(const Design& design, Id id, double curvature) {
    Account& account = (*this)[id];
    account.curvature = curvature;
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
           {&account.curvature, &account.pull, &account.bend, &account.lost_pull, &account.lost_bend}) {
        *sum *= factor;
      }
      account.fade /= factor;
    }
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, accounts_, [&](Account* account) {
      auto& [curvature, fade, pull, bend, lost_pull, lost_bend, credit, changes, used_lanes, known, queued,
             wide] = *account;
      archive(curvature, fade, pull, bend, lost_pull, lost_bend, credit, changes, used_lanes, known, queued,
              wide);
    });
  }

 private:
  Chunked<Account> accounts_;
};

}  // namespace sagald::detail::sparse
