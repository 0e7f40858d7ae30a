#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
#include <sagald/detail/sparse/pass.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Directions for the few coefficients that most rows name. Each such coefficient moves together with every
/// other's *response* to it, which minimises the posterior's curvature along the move and is found by
/// Gauss-Seidel passes. The directions are then made conjugate, so raw covariates need no scaling. Any
/// direction gives a valid move: all this bears on speed alone.
template <class = Lazy>
class BasicDenseBlock {
 public:
  static constexpr std::size_t kLargest = 32;  // Its work grows with the square of its size.

  [[nodiscard]] std::size_t size() const { return ids_.size(); }
  [[nodiscard]] const std::vector<Id>& ids() const { return ids_; }
  [[nodiscard]] bool holds(Id id) const { return std::binary_search(ids_.begin(), ids_.end(), id); }

  /// Whether the directions are conjugate, and hold no id that has been released.
  [[nodiscard]] bool ready() const { return ready_; }

  /// Whether the posterior along direction `f` may be as skewed as one with under 16 events.
  [[nodiscard]] bool skewed(std::size_t f) const { return skews_[f] > 0.25; }

  /// How far direction `f` moves a coefficient, and a row's predictor.
  [[nodiscard]] double amount(std::size_t f, Id id) const { return along(f, responses_[id]); }
  [[nodiscard]] double row_amount(std::size_t f, RowNumber k) const { return along(f, images_[k]); }

  [[nodiscard]] bool responds(Id id) const { return size() > 0 && (responses_[id][0] != 0 || holds(id)); }

  /// The part of a predictor's variance that lies along the directions, which collinear ids would each hide.
  [[nodiscard]] double row_variance(RowNumber k) const {
    double sum = 0;
    for (std::size_t f = 0; ready_ && f < size(); ++f) sum += row_amount(f, k) * row_amount(f, k);
    return sum;
  }

  void cover_ids(const Design& design) {
    if (size() > 0) responses_.resize(design.ids());
  }

  void append_row(const Design& design, RowNumber k) {
    if (size() == 0) return;
    images_.append()[size()] = 0;
    project(design, k);
  }

  void drop_before(RowNumber first) { images_.drop_before(first); }

  void release(Id id) {
    if (id < responses_.size()) std::fill_n(responses_[id], size(), 0.0);
    if (holds(id)) ready_ = false, stale_ = true;
  }

  /// Chooses the block's ids, and starts afresh if they have changed.
  void choose(const Design& design) {
    std::vector<Id> chosen = candidates(design);
    if (chosen == ids_ && !stale_) return;
    *this = BasicDenseBlock();
    ids_ = std::move(chosen);
    if (size() == 0) return;
    responses_ = Chunked<double>(size());
    cover_ids(design);
    for (std::size_t f = 0; f < size(); ++f) responses_[ids_[f]][f] = 1;
    images_ = Window<double>(design.first(), size() + 1);
    images_.extend(design.end(), 0);
    reset_basis();
  }

  /// Takes the rows' curvatures from the chains, and clears the rounding out of the rows' images.
  template <class Loss>
  std::size_t weigh(const Target<Loss>& target, RowNumber from, RowNumber to) {
    constexpr double kSteepest = 1e30;  // A lane deep in a wall must not overflow the sums.
    const Lanes gain = target.gain();
    std::size_t visits = 0;
    for (RowNumber k = from; k < to; ++k) {
      const Label& label = target.design.label(k);
      const Lanes curvature = loss_derivatives(target.loss, target.chains.predictor(k), label.y).curvature;
      images_[k][size()] =
          label.weight * lane_mean(gain * (kIsQuadratic<Loss> ? curvature : curvature.min(kSteepest)));
      visits += 1 + project(target.design, k);
    }
    return visits;
  }

  /// One Gauss-Seidel step of all the responses, along a line that leaves the block alone. True once done.
  template <class Line>
  bool relax(const Design& design, const Ensemble& chains, const Line& line, Budget& budget) {
    const std::size_t width = size();
    if (phase_ == Phase::idle) {
      bool outside = true;
      sums_.assign(width + 1, 0);
      line.for_each_member([&](Id id, double amount) {
        outside = outside && !holds(id);
        gather(responses_[id], amount, chains.typical_precision(design.keys().group(id)));
      });
      budget.spend(width + line.members());
      if (!outside) return true;
      pass_.start(design);
      phase_ = Phase::summing;
    }
    if (phase_ == Phase::summing) {
      const auto visit = [&](RowNumber from, RowNumber to) {
        return line.rows(from, to, [&](RowNumber k, double d) { gather(images_[k], d, images_[k][width]); });
      };
      if (!pass_.run(design, line.size(), budget, visit)) return false;
      for (std::size_t f = 0; f < width; ++f) {
        sums_[f] /= -sums_[width];
        if (!std::isfinite(sums_[f])) sums_[f] = 0;
      }
      line.for_each_member([&](Id id, double amount) { scatter(responses_[id], amount); });
      pass_.start(design);
      phase_ = Phase::shifting;
    }
    const auto visit = [&](RowNumber from, RowNumber to) {
      return line.rows(from, to, [&](RowNumber k, double d) { scatter(images_[k], d); });
    };
    if (!pass_.run(design, line.size(), budget, visit)) return false;
    phase_ = Phase::idle;
    return true;
  }

  [[nodiscard]] bool busy() const { return phase_ != Phase::idle; }
  void abandon() { phase_ = Phase::idle; }

  /// The posterior's curvature between the present directions is summed in three parts: this, `sum_rows`, and
  /// `conjugate`, which uses it. Working in the last basis keeps it well conditioned.
  std::size_t sum_priors(const Design& design, const Ensemble& chains) {
    gram_.assign(size() * size(), 0);
    skews_.fill(0);
    for (std::uint32_t group = 0; group < design.groups().size(); ++group) {
      for (const Id id : design.groups()[group].members)
        add_outer(responses_[id], chains.typical_precision(group));
    }
    return design.ids() * size();
  }

  std::size_t sum_rows(RowNumber from, RowNumber to) {
    for (RowNumber k = from; k < to; ++k) {
      const double curvature = images_[k][size()];
      const std::array<double, kLargest> amounts = add_outer(images_[k], curvature);
      for (std::size_t f = 0; f < size(); ++f)
        skews_[f] += curvature * amounts[f] * amounts[f] * std::abs(amounts[f]);
    }
    return static_cast<std::size_t>(to - from) * size();
  }

  /// Cholesky's factor, and the basis divided by it.
  void conjugate() {
    constexpr double kLeastPivot =
        1e-14;  // Of its diagonal entry: rounding hides less. The next fit sees further.
    const std::size_t n = size();
    bool finite = true;
    for (std::size_t f = 0; f < n; ++f) {
      double* row = &gram_[f * n];
      const double least = kLeastPivot * row[f];
      skews_[f] /= row[f] * std::sqrt(row[f]);
      for (std::size_t g = 0; g <= f; ++g) {
        for (std::size_t i = 0; i < g; ++i) row[g] -= row[i] * gram_[g * n + i];
        row[g] = g < f ? row[g] / gram_[g * n + g] : std::sqrt(std::max(row[g], least));
      }
      for (std::size_t i = 0; i <= f; ++i) {
        for (std::size_t g = i; g < f; ++g) basis_[f * n + i] -= row[g] * basis_[g * n + i];
        basis_[f * n + i] /= row[f];
        finite = finite && std::isfinite(basis_[f * n + i]) && row[f] < HUGE_VAL;
      }
    }
    if (!finite) reset_basis();
    ready_ = !stale_;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(ids_, skews_, basis_, gram_, sums_, responses_, phase_, ready_, stale_);
    pass_.archive_state(archive);
    const std::size_t n = size();
    archive.require(
        n <= kLargest && basis_.size() == n * n && gram_.size() == n * n && phase_ <= Phase::shifting &&
            (n > 0 ? responses_.width() == n : responses_.size() == 0) && (!busy() || sums_.size() == n + 1),
        "dense block");
    if constexpr (Archive::kLoading) images_ = Window<double>(0, n + 1);
    images_.archive_state(archive, [&](double* image) { archive.numbers(image, n + 1); });
  }

  [[nodiscard]] bool suits(const Design& design, const Ensemble& chains) const {
    const auto held = [&](Id id) { return id < chains.ids(); };
    return images_.first() == design.first() && (!busy() || pass_.ends_by(chains.end())) &&
           std::all_of(ids_.begin(), ids_.end(), held) &&
           (size() == 0 || (responses_.size() == chains.ids() && images_.end() == chains.end()));
  }

 private:
  enum class Phase : std::uint8_t { idle, summing, shifting };

  // A direction reads every row, so it must stand for a good share of them, or for one of a few fixed
  // effects.
  static constexpr double kFixedShare = 0.25;
  static constexpr double kLearnedShare = 0.75;
  static constexpr std::size_t kFewEffects = 16;
  static constexpr std::size_t kMostCandidates = 8 * kLargest;
  static constexpr std::size_t kSampledRows = 64;  // An id with such a share is all but sure to be in one.

  [[nodiscard]] std::vector<Id> candidates(const Design& design) const {
    // A member counts double, so that one on the border does not come and go.
    const auto count = [&](Id id) { return design.column(id).size() * (holds(id) ? 2 : 1); };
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
    for (const Id id : ids_) {
      if (design.keys().group(id) != kNone) consider(id, design.keys().group(id));
    }
    std::sort(chosen.begin(), chosen.end(),
              [&](Id a, Id b) { return std::pair(count(b), a) < std::pair(count(a), b); });

    chosen.resize(std::min(chosen.size(), kLargest));
    std::sort(chosen.begin(), chosen.end());
    return chosen;
  }

  void reset_basis() {
    gram_.assign(size() * size(), 0);
    basis_ = gram_;
    for (std::size_t f = 0; f < size(); ++f) basis_[f * size() + f] = 1;
  }

  [[nodiscard]] double along(std::size_t f, const double* values) const {
    const double* row = basis_.data() + f * size();
    double sum = 0;
    for (std::size_t i = 0; i <= f; ++i) sum += row[i] * values[i];
    return sum;
  }

  std::size_t project(const Design& design, RowNumber k) {
    const Cells cells = design.cells(k);
    double* image = images_[k];
    std::fill_n(image, size(), 0.0);
    for (const Cell& cell : cells) {
      const double* response = responses_[cell.id];
      for (std::size_t f = 0; f < size(); ++f) image[f] += cell.value * response[f];
    }
    return cells.count;
  }

  void gather(const double* values, double amount, double curvature) {
    for (std::size_t f = 0; f < size(); ++f) sums_[f] += curvature * amount * values[f];
    sums_[size()] += curvature * amount * amount;
  }

  void scatter(double* values, double amount) const {
    for (std::size_t f = 0; f < size(); ++f) values[f] += amount * sums_[f];
  }

  std::array<double, kLargest> add_outer(const double* values, double curvature) {
    std::array<double, kLargest> amounts;
    for (std::size_t f = 0; f < size(); ++f) {
      amounts[f] = along(f, values);
      for (std::size_t g = 0; g <= f; ++g) gram_[f * size() + g] += curvature * amounts[f] * amounts[g];
    }
    return amounts;
  }

  std::vector<Id> ids_;
  Chunked<double> responses_;  ///< By id: how far it goes for a unit step of each of `ids_`.
  Window<double> images_;      ///< By row: the same of its predictor, and then its curvature.
  std::vector<double> basis_;  ///< Lower triangular: row f mixes the responses into direction f.
  std::vector<double> gram_;
  std::vector<double> sums_;
  std::array<double, kLargest>
      skews_{};  ///< Bounds on the third derivative along each direction of the last fit, in sds.
  Pass pass_;
  Phase phase_ = Phase::idle;
  bool ready_ = false;
  bool stale_ = false;
};

using DenseBlock = BasicDenseBlock<>;

class BlockLine {
 public:
  BlockLine(const Design& design, const DenseBlock& block, std::size_t direction)
      : design_(design), block_(block), direction_(direction) {}

  [[nodiscard]] std::size_t size() const { return design_.size(); }
  [[nodiscard]] std::size_t members() const { return design_.ids(); }

  [[nodiscard]] Expansion prior(const Ensemble& chains) const {
    Expansion sum;
    for (std::uint32_t group = 0; group < design_.groups().size(); ++group) {
      Lanes slope = 0.0;
      double curvature = 0;
      for (const Id id : design_.groups()[group].members) {
        const double amount = block_.amount(direction_, id);
        slope += amount * chains.value(id);
        curvature += amount * amount;
      }
      sum.slope += slope * chains.precision(group);
      sum.curvature += curvature * chains.precision(group);
    }
    return sum;
  }

  Lanes shift(Ensemble& chains, const Lanes& t) const {
    for (Id id = 0; id < design_.ids(); ++id) chains.value(id) += block_.amount(direction_, id) * t;
    return t;
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    for (RowNumber k = from; k < to; ++k) action(k, block_.row_amount(direction_, k));
    return static_cast<std::size_t>(to - from);
  }

 private:
  const Design& design_;
  const DenseBlock& block_;
  std::size_t direction_;
};

}  // namespace sagald::detail::sparse
