#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
#include <sagald/detail/sparse/line_move.hpp>

namespace sagald::detail::sparse {

enum class Standing : std::uint8_t {
  unknown,  ///< The chains have no values for it.
  known,
  queued  ///< It is due to be moved.
};

/// The slope and the curvature of all of an id's faded rows that were ever dropped, in stored weights.
struct Lost {
  double pull = 0;
  double bend = 0;
};

/// What has happened to one coefficient since it was last moved. Slopes and curvatures are the lanes' mean,
/// in stored weights.
struct Account {
  /// Its rows' `Site` then, averaged over each half of the lanes.
  std::array<double, 2> pulls{};
  std::array<double, 2> curvatures{};
  double fade = 1;            ///< `Design::fade`, then.
  double pull = 0;            ///< The slope of the rows that have come, less that of the rows that have gone.
  double bend = 0;            ///< Their curvature, all counted as positive.
  double reach = 0;           ///< The largest size of its values in any row so far.
  std::uint32_t credit = 0;   ///< Visits that questions have earned towards moving it.
  std::uint16_t changes = 0;  ///< How many rows have come or gone. Only a long line has more than fit.
  std::uint8_t used_lanes = 0;  ///< One bit for each lane whose value has been given out.
  Standing standing = Standing::unknown;

  [[nodiscard]] bool known() const { return standing != Standing::unknown; }
  [[nodiscard]] bool queued() const { return standing == Standing::queued; }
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

/// A coefficient's variance given all the others, as of its last move. `gain` is the lanes' mean.
inline double conditional_variance(const Ensemble& chains, const Account& account, std::uint32_t group,
                                   double gain) {
  return 1 / (account.curvature() * gain + chains.typical_precision(group));
}

/// How far a coefficient's conditional may be from Gaussian.
enum class Shape : std::uint8_t {
  narrow,  ///< One sd moves no predictor so far that the loss's curvature changes much.
  wide,
  walled  ///< Wide, and under a prior that leaves room for a long flat tail, where a Metropolis step sticks.
};

/// A user's loss may bend on any scale, but its sum over many rows is smooth.
template <class Loss>
bool may_have_kinks(std::size_t rows) {
  constexpr std::size_t kManyRows = 128;
  return !kIsSmooth<Loss> && rows < kManyRows;
}

template <class Loss>
Shape shape_of(const Target<Loss>& target, const Account& account, Id id) {
  constexpr double kWide = 0.06;  // A predictor's variance: that of about 16 events.
  constexpr double kRoomy =
      1.5;  // The same under the prior: its tail is then at most three times as flat as the bulk.

  if constexpr (kIsQuadratic<Loss>) return Shape::narrow;
  if (may_have_kinks<Loss>(target.design.column(id).size())) return Shape::walled;
  const std::uint32_t group = target.design.keys().group(id);
  const double square = account.reach * account.reach;
  if (square * conditional_variance(target.chains, account, group, target.design.fade()) < kWide)
    return Shape::narrow;
  return square < kRoomy * target.chains.typical_precision(group) ? Shape::wide : Shape::walled;
}

template <class = Lazy>
class BasicLedger {
 public:
  [[nodiscard]] std::size_t size() const { return accounts_.size(); }
  Account& operator[](Id id) { return *accounts_[id]; }
  const Account& operator[](Id id) const { return *accounts_[id]; }

  void cover_ids(const Design& design) { accounts_.resize(design.ids()); }

  void release(Id id) {
    if (id < size()) (*this)[id] = Account{};
    if (id < lost_.size()) *lost_[id] = Lost{};
  }

  /// Only a stream that forgets pays for these.
  Lost& lost(Id id) {
    if (id >= lost_.size()) lost_.resize(size());
    return *lost_[id];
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
    account.pull = account.bend = 0;
    account.credit = 0;
    account.changes = 0;
    account.used_lanes = 0;
  }

  /// The stored weights were multiplied by `factor`.
  void rescale(double factor) {
    for (Id id = 0; id < lost_.size(); ++id)
      *lost_[id] = {factor * lost_[id]->pull, factor * lost_[id]->bend};
    for (Id id = 0; id < size(); ++id) {
      Account& account = (*this)[id];
      for (double* sum : {&account.pulls[0], &account.pulls[1], &account.curvatures[0],
                          &account.curvatures[1], &account.pull, &account.bend}) {
        *sum *= factor;
      }
      account.fade /= factor;
    }
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, lost_, [&](Lost* lost) { archive(lost->pull, lost->bend); });
    archive_each(archive, accounts_, [&](Account* account) {
      auto& [pulls, curvatures, fade, pull, bend, reach, credit, changes, used_lanes, standing] = *account;
      archive(pulls, curvatures, fade, pull, bend, reach, credit, changes, used_lanes, standing);
    });
  }

 private:
  Chunked<Account> accounts_;
  Chunked<Lost> lost_;
};

using Ledger = BasicLedger<>;

}  // namespace sagald::detail::sparse
