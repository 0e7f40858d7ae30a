#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/sparse/moves/column.hpp>
#include <sagald/detail/sparse/moves/trade.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <utility>
#include <vector>

// The entries of a sweep that fit the dense block. They move no chain.
namespace sagald::detail::sparse {

/// Chooses the block's ids, and takes the rows' curvatures from the chains.
template <class = Lazy>
class BasicWeighBlock {
 public:
  static std::size_t items(const Design& /*design*/, const State& /*state*/) { return 1; }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t /*item*/, Pass& pass) {
    const Design& design = target.design;
    DenseBlock& block = state.block;
    const auto choose = [&] {
      if (!is_due(state)) return;
      std::vector<Id> chosen = candidates(design, block);
      if (chosen != block.ids || block.stale) block = DenseBlock(design, std::move(chosen));
      block.fitting = block.size() > 0;
    };
    const auto weigh = [&](RowNumber from, RowNumber to) {
      constexpr double kSteepest = 1e30;  // A lane deep in a wall must not overflow the sums.
      const Lanes gain = target.gain();
      std::size_t visits = 0;
      for (RowNumber k = from; k < to; ++k) {
        const Lanes curvature =
            derivatives_at(target.loss, state.chains.predictor(k), design.label(k).y).curvature;
        block.images[k][block.size()] =
            design.weight(k) * (gain * (kIsQuadratic<Loss> ? curvature : curvature.min(kSteepest))).mean();
        block.project(design, k);  // Clears the rounding.
        visits += 1 + design.cells(k).count;
      }
      return visits;
    };
    return pass.once(choose) && (!block.fitting || pass.over_rows(design, design.size(), weigh));
  }

 private:
  static constexpr std::uint64_t kEvery = 4;  // Sweeps, while rows come: as they grow by a quarter.
  // A direction reads every row, so it must stand for a good share of them, or for one of a few fixed
  // effects.
  static constexpr double kFixedShare = 0.25;
  static constexpr double kLearnedShare = 0.75;
  static constexpr std::size_t kFewEffects = 16;
  static constexpr std::size_t kMostCandidates = 8 * DenseBlock::kLargest;
  static constexpr std::size_t kSampledRows = 64;  // An id with such a share is all but sure to be in one.

  /// The directions depend on the chains, so without new rows they are fitted ever more seldom.
  static bool is_due(const State& state) {
    const std::uint64_t since = state.sweeps_since_change;
    if (state.far_off || (state.block.size() > 0 && !state.block.ready)) return true;
    return since < kEvery ? state.sweeps % kEvery == 0 : (since & (since - 1)) == 0;
  }

  static std::vector<Id> candidates(const Design& design, const DenseBlock& block) {
    // A member counts double, so that one on the border does not come and go.
    const auto count = [&](Id id) { return design.column(id).size() * (block.holds(id) ? 2 : 1); };
    std::vector<Id> chosen;
    const auto add = [&chosen](Id id) {
      if (std::find(chosen.begin(), chosen.end(), id) == chosen.end()) chosen.push_back(id);
    };
    const auto consider = [&](Id id, std::uint32_t group) {
      const double share = design.groups()[group].learned() ? kLearnedShare : kFixedShare;
      if (chosen.size() < kMostCandidates &&
          static_cast<double>(count(id)) >= share * static_cast<double>(design.size()))
        add(id);
    };
    for (const GroupRecord& group : design.groups()) {
      if (group.learned() || group.members.size() > kFewEffects) continue;
      std::size_t cells = 0;
      for (const Id id : group.members) cells += design.column(id).size();
      // With one cell a row it is a factor, which trades serve.
      if (cells > design.size()) std::for_each(group.members.begin(), group.members.end(), add);
    }
    for (RowNumber k = design.first(); k < design.end(); k += design.size() / kSampledRows | 1U) {
      for (const Cell& cell : design.cells(k)) consider(cell.id, cell.group);
    }
    for (const Id id : block.ids) {
      if (design.keys().group(id) != kNone) consider(id, design.keys().group(id));
    }
    std::sort(chosen.begin(), chosen.end(),
              [&](Id a, Id b) { return std::pair(count(b), a) < std::pair(count(a), b); });
    chosen.resize(std::min(chosen.size(), DenseBlock::kLargest));
    std::sort(chosen.begin(), chosen.end());
    return chosen;
  }
};

/// A Gauss-Seidel step of all the responses along each column, or else each trade, that leaves the block
/// alone. Responses so come to minimise the posterior's curvature along the directions.
template <bool Columns>
class RelaxBlock {
 public:
  static std::size_t items(const Design& design, const State& state) {
    return !state.block.fitting ? 0 : Columns ? design.ids() : state.trades.size();
  }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    const Design& design = target.design;
    if constexpr (Columns) {
      const auto id = static_cast<Id>(item);
      return state.block.holds(id) || relax(design, state, ColumnLine(design, state.block, id), pass);
    } else {
      return !trade_is_useful(target, state, item, pass) ||
             relax(design, state, TradeLine(design, state.trades[item]), pass);
    }
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(steps_, curvature_, outside_);
  }

 private:
  template <class Line>
  bool relax(const Design& design, State& state, const Line& line, Pass& pass) {
    DenseBlock& block = state.block;
    const std::size_t width = block.size();
    const auto gather = [&](const double* values, double amount, double curvature) {
      for (std::size_t f = 0; f < width; ++f) steps_[f] += curvature * amount * values[f];
      curvature_ += curvature * amount * amount;
    };
    const auto scatter = [&](double* values, double amount) {
      for (std::size_t f = 0; f < width; ++f) values[f] += amount * steps_[f];
    };
    const auto start = [&] {
      std::fill_n(steps_.begin(), width, curvature_ = 0);
      outside_ = true;
    };
    const auto sum_members = [&](std::size_t from, std::size_t to) {
      line.each_member(from, to, [&](Id id, std::uint32_t group, double amount) {
        outside_ = outside_ && !block.holds(id);
        gather(block.responses[id], amount, state.chains.typical_precision(group));
      });
      return width + to - from;
    };
    const auto sum_rows = [&](RowNumber from, RowNumber to) {
      return line.rows(
          from, to, [&](RowNumber k, auto d) { gather(block.images[k], number(d), block.images[k][width]); });
    };
    const auto solve = [&] {
      for (std::size_t f = 0; f < width; ++f) {
        steps_[f] /= -curvature_;
        if (!std::isfinite(steps_[f])) steps_[f] = 0;
      }
    };
    const auto shift_members = [&](std::size_t from, std::size_t to) {
      line.each_member(from, to, [&](Id id, std::uint32_t /*group*/, double amount) {
        scatter(block.responses[id], amount);
      });
      return to - from;
    };
    const auto shift = [&](RowNumber from, RowNumber to) {
      return line.rows(from, to, [&](RowNumber k, auto d) { scatter(block.images[k], number(d)); });
    };
    return pass.once(start) && pass.over(line.members(), sum_members) &&
           (!outside_ ||
            (pass.over_rows(design, line.size(), sum_rows) && pass.once(solve) &&
             pass.over(line.members(), shift_members) && pass.over_rows(design, line.size(), shift)));
  }

  std::array<double, DenseBlock::kLargest> steps_{};
  double curvature_ = 0;
  bool outside_ = true;
};

/// Sums the posterior's curvature between the directions, and divides them by its Cholesky factor. Working in
/// the last basis keeps that well conditioned.
template <class = Lazy>
class BasicConjugateBlock {
 public:
  static std::size_t items(const Design& /*design*/, const State& state) {
    return state.block.fitting ? 1 : 0;
  }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t /*item*/, Pass& pass) {
    const Design& design = target.design;
    DenseBlock& block = state.block;
    const std::size_t n = block.size();
    gram_.resize(n * n);
    const auto add = [&](const double* values, double curvature, double third) {
      std::array<double, DenseBlock::kLargest> amounts;
      for (std::size_t f = 0; f < n; ++f) {
        amounts[f] = block.along(f, values);
        block.skews[f] += third * amounts[f] * amounts[f] * std::abs(amounts[f]);
        for (std::size_t g = 0; g <= f; ++g) gram_[f * n + g] += curvature * amounts[f] * amounts[g];
      }
    };
    const auto start = [&] {
      gram_.assign(n * n, 0);
      block.skews.fill(0);
    };
    const auto sum_priors = [&](std::size_t from, std::size_t to) {
      for (auto id = static_cast<Id>(from); id < to; ++id) {
        const std::uint32_t group = design.keys().group(id);
        if (group != kNone) add(block.responses[id], state.chains.typical_precision(group), 0);
      }
      return (to - from) * n;
    };
    const auto sum_rows = [&](RowNumber from, RowNumber to) {
      for (RowNumber k = from; k < to; ++k) add(block.images[k], block.images[k][n], block.images[k][n]);
      return static_cast<std::size_t>(to - from) * n;
    };
    return pass.once(start) && pass.over(design.ids(), sum_priors) &&
           pass.over_rows(design, design.size(), sum_rows) && pass.once([&] { conjugate(block); });
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(gram_);
  }

 private:
  /// If the curvature needs a ridge, the next fit sees what rounding hid.
  void conjugate(DenseBlock& block) {
    const auto n = static_cast<Eigen::Index>(block.size());
    matrix_.resize(n, n);
    std::copy(gram_.begin(), gram_.end(), matrix_.data());
    for (Eigen::Index f = 0; f < n; ++f)
      block.skews[static_cast<std::size_t>(f)] /= matrix_(f, f) * std::sqrt(matrix_(f, f));
    const bool factored = std::isfinite(factor_with_ridge(matrix_, upper_));
    std::copy_n(block.basis.data(), n * n, matrix_.data());
    divide_by_upper(matrix_, upper_);
    std::copy_n(matrix_.data(), n * n, block.basis.data());
    if (!factored || !all_finite(matrix_.data(), n * n)) block.reset_basis();
    block.ready = !block.stale;
    block.fitting = false;
  }

  std::vector<double> gram_;
  Eigen::MatrixXd matrix_, upper_;
};

using WeighBlock = BasicWeighBlock<>;
using ConjugateBlock = BasicConjugateBlock<>;

}  // namespace sagald::detail::sparse
