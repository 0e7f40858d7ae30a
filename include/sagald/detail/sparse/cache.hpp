#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/rows/sparse/questions.hpp>
#include <sagald/detail/sparse/fading.hpp>
#include <sagald/detail/sparse/pacer.hpp>
#include <sagald/detail/sparse/repair.hpp>
#include <sagald/detail/sparse/sensitivities.hpp>

namespace sagald::detail::sparse {

/// Eight chains, kept at the posterior as rows come and go: by repairs at once, and by sweeps.
template <class = Lazy>
class BasicSparseCache {
 public:
  template <class Model>
  Target<LossOf<Model>> target(Context<Model>& context) {
    return {DesignAccess::of(context.model),
            context.model.loss(),
            state_.chains,
            context.random,
            context.statistics,
            context.options.tolerance};
  }

  State& state() { return state_; }
  /// Whether a long move has stopped in its middle.
  [[nodiscard]] bool busy() const { return pacer_.busy(); }

  /// Whether rows have come or gone since `renew`.
  [[nodiscard]] bool changed() const { return changed_; }

  /// Takes in what has changed. True if anything had.
  template <class Model>
  bool update(Context<Model>& context) {
    // No temperature ladder is needed: exact draws reach any distance.
    if (context.inverse_temperature < 1) return false;
    const auto here = target(context);
    const Design& design = here.design;
    prepare(context);
    state_.cover_ids(design);  // Rows can come and go between draws, and leave only their ids.
    if (seed_ != context.options.seed) {
      seed_ = context.options.seed;
      // Copies are to part. Ids move when they are asked about, and the rest in an early sweep.
      state_.ledger.reseed();
      pacer_.lag.raise(kPartingLag * online_bias(here.tolerance));
    }
    const auto pending = static_cast<double>(design.end() - state_.chains.end());
    if (pending == 0 && forgotten_ == 0) return false;
    changed_ = true;
    state_.sweeps_since_change = 0;
    const double growth = pending / static_cast<double>(std::max<std::size_t>(design.size(), 1));
    if (pending > kFewNewRows && growth >= kColdShare) {
      start_cold(here);
    } else {
      take_rows(here);
      if (forgotten_ > kMuchForgotten) pacer_.lag.lose(state_, forgotten_);
      pacer_.earn(here, state_, growth + std::min(forgotten_, kMuchForgotten));
    }
    forgotten_ = 0;
    return true;
  }

  /// Readies `lane` for these questions.
  template <class Model>
  void ready(Context<Model>& context, const Questions& questions, int lane) {
    // What a row that is asked about may spend on ids whose values have been given out before. A caller who
    // asks again with no new row wants fresh draws, and gets the work that the row would have had.
    constexpr double kVisitsARow = 256;
    constexpr double kIdleVisits = 2048;
    const auto here = target(context);
    prepare(context);
    const auto rows = static_cast<std::size_t>(here.design.end() - state_.chains.end());
    const bool idle = !update(context);
    if (idle) pacer_.earn_visits(kIdleVisits);
    pacer_.keep_up(here, state_, rows, sensitivities_.of(here, state_, pacer_.lag, questions));
    for (std::size_t row = 0; row < questions.size(); ++row)
      repair_.ask(books(here), questions.known(row), lane, idle ? kIdleVisits : kVisitsARow);
  }

  /// Readies all lanes for whole draws, by at least so many sweeps. Returns their number.
  template <class Loss>
  std::size_t renew(const Target<Loss>& target, std::size_t sweeps) {
    changed_ = false;
    return pacer_.renew(target, state_, sweeps);
  }

  template <class Model>
  void forget(Context<Model>& context, Model& model, double factor) {
    if (factor == 0) return keep_last(context, model, 0);
    const auto here = target(context);
    Design& design = DesignAccess::of(model);
    prepare(context);
    const auto apply = [&] {
      design.forget(factor);
      fade(std::log(factor));
    };
    // The chains can judge rows only at weights that they have followed.
    recovering(
        [&] {
          while (forgotten_ <= kMuchForgotten && !state_.far_off &&
                 dropped_.admit_oldest(here, state_, pacer_.lag))
            drop_oldest(design);
        },
        [&](Interruption cause) { apply(), recover(cause); });
    apply();
    while (oldest_is_spent(design, model.loss())) drop_oldest(design);
  }

  template <class Model>
  void keep_last(Context<Model>& context, Model& model, std::size_t rows) {
    const auto here = target(context);
    Design& design = DesignAccess::of(model);
    if (design.size() <= rows) return;
    prepare(context);
    const auto known = static_cast<std::size_t>(state_.chains.end() - design.first());
    const std::size_t going = design.size() - rows;
    if (going < known) {
      const double kept = std::log1p(-static_cast<double>(going) / static_cast<double>(known));
      // Too many to book are as good as a fade of all.
      going > kMostBooked ? fade(kept) : void(forgotten_ -= kept);
    }
    const auto drop_all = [&] {
      while (design.size() > rows) drop_oldest(design);
    };
    recovering(
        [&] {
          for (; going < known && going <= kMostBooked && design.size() > rows; drop_oldest(design))
            repair_.drop_row(books(here), design.first());
        },
        [&](Interruption cause) { recover(cause), drop_all(); });
    drop_all();
  }

  /// Whatever was cut short, the next draw starts from the model alone.
  void recover(Interruption /*cause*/) { *this = BasicSparseCache(); }

 private:
  friend struct sagald::detail::Access;

  enum class Status : std::uint8_t { blank, loaded, ready };

  static constexpr double kPartingLag = 3;   // In biases: over the aim, and under what is flagged.
  static constexpr double kFewNewRows = 4;   // Taken one by one, they are right from the prior on.
  static constexpr double kColdShare = 0.5;  // After this much, the chains are checked as from a cold start.
  static constexpr double kMuchForgotten = 0.125;   // It widens the posterior by more than the bias aimed at.
  static constexpr std::size_t kMostBooked = 4096;  // Rows that one call drops: about a millisecond.

  template <class Archive>
  void archive_state(Archive& archive) {
    bool blank = status_ == Status::blank;
    archive(blank);
    if (blank) return;
    state_.archive_state(archive);
    pacer_.archive_state(archive);
    dropped_.archive_state(archive);
    archive(forgotten_, changed_, seed_);
    archive.require(forgotten_ >= 0, "work in hand");
    if constexpr (Archive::kLoading) status_ = Status::loaded;
  }

  template <class Loss>
  Books<Loss> books(const Target<Loss>& target) {
    return {target, state_, pacer_.lag, pacer_.busy()};
  }

  template <class Model>
  void prepare(Context<Model>& context) {
    if (status_ == Status::ready) return;
    const auto here = target(context);
    if (status_ == Status::blank || !state_.restore(here)) {
      *this = BasicSparseCache();
      seed_ = context.options.seed;
      state_.drop_before(here.design.first());
      state_.cover_ids(here.design);
      start_sds(here, 0, 1);
    }
    pacer_.lag.cover(here.sds());
    status_ = Status::ready;
  }

  /// Sets each learned sd to its prior's scale times `level` + `spread` |N(0, 1)|.
  template <class Loss>
  void start_sds(const Target<Loss>& target, double level, double spread) {
    const auto start = [&](Id id, double prior_sd) {
      state_.chains.value(id) = prior_sd * (level + spread * target.random.normals().abs()).max(kLeastScale);
    };
    for (const GroupRecord& group : target.design.groups()) {
      if (group.learned()) start(group.scale_id, group.scale);
    }
    if constexpr (kLearnsNoise<Loss>) start(kNoiseId, target.loss.noise().prior_sd);
    state_.chains.read_scales(target.design);
  }

  template <class Loss>
  void take_rows(const Target<Loss>& target) {
    const RowNumber first = state_.chains.end();
    const auto from_prior = [&](const Cell& cell) {
      return state_.chains.scale(cell.group) * target.random.normals();
    };
    while (state_.chains.end() < target.design.end()) state_.append_row(target, from_prior);
    repair_.add_rows(books(target), first);
  }

  template <class Loss>
  void start_cold(const Target<Loss>& target) {
    const RowNumber first = state_.chains.end();
    if (first == target.design.first()) start_sds(target, 0.5, 0.5);
    // Lanes that start apart show whether they mix, and no raw covariate may take them deep into a wall.
    const auto apart = [&](const Cell& cell) {
      return state_.chains.scale(cell.group).min(1 / std::abs(cell.value)) * target.random.normals();
    };
    while (state_.chains.end() < target.design.end()) state_.append_row(target, apart);
    for (RowNumber k = first; k < target.design.end(); ++k) repair_.book(books(target), k, 1);
    ++target.statistics.resets;
    pacer_.warm_up(target, state_);
  }

  void fade(double log_factor) {
    state_.ledger.fade(log_factor);
    forgotten_ -= log_factor;
  }

  void drop_oldest(Design& design) {
    // With no row left that the chains know, they start again from the prior.
    if (design.first() + 1 == state_.chains.end()) status_ = Status::blank;
    design.drop_oldest([&](Id id) {
      state_.release(id);
      dropped_.release(id);
    });
    state_.drop_before(design.first());
  }

  Status status_ = Status::blank;
  State state_;
  Pacer pacer_;
  Repair repair_;
  Dropped dropped_;
  Sensitivities sensitivities_;
  double forgotten_ =
      0;  ///< Minus the log of the share of the rows' weight that is left since the last update.
  bool changed_ = true;
  std::uint64_t seed_ = 0;
};

using SparseCache = BasicSparseCache<>;

}  // namespace sagald::detail::sparse
