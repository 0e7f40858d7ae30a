#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/moves/line.hpp>
#include <sagald/detail/sparse/state.hpp>

namespace sagald::detail::sparse {

/// `Store` is what its user reads by row: the chains, or the dense block.
template <class Store>
class ColumnLine : public Straight<ColumnLine<Store>> {
 public:
  static constexpr std::size_t kVisitsARow = 1;

  ColumnLine(const Design& design, const Store& store, Id id)
      : design_(design),
        store_(store),
        column_(design.column(id)),
        id_(id),
        group_(design.keys().group(id)) {}

  [[nodiscard]] std::size_t size() const { return column_.size(); }
  [[nodiscard]] std::size_t members() const { return group_ == kNone ? 0 : 1; }

  template <class Action>
  void each_member(std::size_t /*from*/, std::size_t /*to*/, const Action& action) const {
    action(id_, group_, 1.0);
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    std::size_t count = 0;
    for (std::size_t i = column_.pieces_before(from, design_.first()); i < column_.pieces(); ++i) {
      const ColumnPiece& piece = column_.piece(i);
      const std::size_t begin = from > design_.first() ? piece.count_before(from, design_.first()) : 0;
      const std::size_t end = to < design_.end() ? piece.count_before(to, design_.first()) : piece.size();
      read(piece, begin, end, action);
      count += end - begin;
      if (end < piece.size()) break;
    }
    return count;
  }

  /// Asks for the first rows, which `rows` cannot ask for in time.
  void prefetch_rows() const {
    if (design_.size() <= kCachedRows) return;
    const ColumnPiece& piece = column_.piece(0);
    for (std::size_t i = 0; i < std::min(kAhead, piece.size()); ++i)
      store_.prefetch(design_, complete_row(piece.rows()[i], design_.first()));
  }

 private:
  static constexpr std::size_t kAhead = 32;         // Rows whose work covers one miss to memory.
  static constexpr std::size_t kCachedRows = 8192;  // Their predictors and labels fit in a core's own cache.

  template <class Action>
  SAGALD_INLINE void read(const ColumnPiece& piece, std::size_t begin, std::size_t end,
                          const Action& action) const {
    const RowNumber first = design_.first();
    const std::uint32_t* rows = piece.rows();
    const std::size_t fetch_until = design_.size() > kCachedRows && end > kAhead ? end - kAhead : 0;
    const auto each = [&](const auto& value) {
      for (std::size_t i = begin; i < end; ++i) {
        if (i < fetch_until) store_.prefetch(design_, complete_row(rows[i + kAhead], first));
        action(complete_row(rows[i], first), value(i));
      }
    };
    const double* values = piece.values();
    values == nullptr ? each([](std::size_t /*i*/) { return One(); })
                      : each([&](std::size_t i) { return values[i]; });
  }

  const Design& design_;
  const Store& store_;
  const Column& column_;
  Id id_;
  std::uint32_t group_;
};

/// A move on so few rows or ids takes microseconds.
inline constexpr std::size_t kFewRows = 128;

/// How far a coefficient's conditional may be from Gaussian.
enum class Shape : std::uint8_t {
  narrow,  ///< One sd moves no predictor so far that the loss's curvature changes much.
  wide,
  walled  ///< Wide, and under a prior that leaves room for a long flat tail, where a Metropolis step sticks.
};

/// A user's loss may bend on any scale, but its sum over many rows is smooth.
template <class Loss>
bool may_have_kinks(std::size_t rows) {
  return !kIsExponential<Loss> && !kIsQuadratic<Loss> && rows < kFewRows;
}

/// It goes by the rows, the scale, and a curvature that is averaged over lanes and moves.
template <class Loss>
Shape shape_of(const Account& account, std::size_t rows, double variance, double prior_precision) {
  // A predictor's variance: that of about 16 events.
  constexpr double kWide = 0.06;
  // The same under the prior: a tail is then at most thrice as flat as the bulk.
  constexpr double kRoomy = 1.5;
  if (may_have_kinks<Loss>(rows)) return Shape::walled;
  const double square = account.reach * account.reach;
  if (kIsQuadratic<Loss> || square * variance < kWide) return Shape::narrow;
  // The logistic loss's curvature is at most a quarter, which is all that a row or two can add.
  const double room = kIsLogistic<Loss> ? square * std::min(1.0, account.weight / 4) : square;
  return room < kRoomy * prior_precision ? Shape::wide : Shape::walled;
}

/// Each coefficient alone.
class ColumnMove : public LineMove {
 public:
  static std::size_t items(const Design& design, const State& /*state*/) { return design.ids(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    const Design& design = target.design;
    const auto id = static_cast<Id>(item);
    // Most columns are too short to hide their own misses to memory.
    if (item + 2 * kAhead < design.ids()) {
      prefetch_line(design.column(id + 2 * kAhead).piece(0).rows());
      ColumnLine(design, state.chains, id + kAhead).prefetch_rows();
    }
    // The block's directions move its ids, which move alone only now and then, to measure their curvature.
    if (!pass.resumed() && !state.far_off && state.sweeps % kMeasureEvery != 0 && state.block.ready &&
        state.block.holds(id)) {
      state.ledger.open(target, id, design.keys().group(id)).settle();
      state.ledger[id].seeding = state.ledger.seeding();
      return true;
    }
    return move(target, state.ledger, id, design.column(id).size() > kLeastToReflect, pass);
  }

  template <class Loss>
  bool move(const Target<Loss>& target, Ledger& ledger, Id id, bool may_reflect, Pass& pass) {
    const std::uint32_t group = target.design.keys().group(id);
    if (group == kNone) return true;
    const Account& account = ledger.open(target, id, group);
    const double variance = account.variance(target, group);
    const double drift = account.drift(target.typical_gain(), variance);
    const ColumnLine line(target.design, target.chains, id);
    const Shape shape =
        shape_of<Loss>(account, line.size(), variance, target.chains.typical_precision(group));
    // A narrow conditional is as good as Gaussian, so a step takes up any fading, and if very narrow any
    // shift.
    const double shift = account.shift(target.typical_gain(), variance);
    const bool gaussian = account.reach * account.reach * variance < kVeryNarrow && account.turnover < kMild;
    const bool mild = shape == Shape::narrow
                          ? gaussian || (account.turnover > 0 ? drift : shift * shift) <= kMild
                          : shape == Shape::wide && drift <= kWideMild;
    const bool reflects = may_reflect && shape == Shape::narrow && drift <= kMild;
    const bool same_rows = account.turnover == 0 && drift <= kWideMild;
    const Method method = mild ? Method::step : same_rows ? Method::exact : Method::exact_from_afar;
    if (!move_along(target, line, {method, reflects ? kReflection : 0}, pass)) return false;
    ledger.settle(id, site(), same_rows);
    return true;
  }

 private:
  // Overrelaxation makes slow directions that no trade covers up to four times as fast. Coefficients with few
  // rows are left out, since their squares must be renewed for the scale's sake.
  static constexpr double kReflection = 0.6;
  static constexpr std::size_t kLeastToReflect = 32;
  static constexpr double kMild = 0.25;        // A drift that one Metropolis step takes up.
  static constexpr double kWideMild = 0.02;    // The same where the conditional is far from Gaussian.
  static constexpr double kVeryNarrow = 1e-3;  // A predictor's variance: that of a thousand events.
  static constexpr std::uint64_t kMeasureEvery = 4;
  static constexpr Id kAhead = 3;
};

}  // namespace sagald::detail::sparse
