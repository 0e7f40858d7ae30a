#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/energy/oracle/batch.hpp>
#include <sagald/detail/energy/oracle/expansion.hpp>
#include <sagald/detail/energy/oracle/straying.hpp>
#include <sagald/detail/energy/oracle/upkeep.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// An expansion with its batch, and the one that is being built to succeed it.
class ControlVariate {
 public:
  static constexpr double kOutgrown = 1.5;  ///< Growth of the terms that calls for a new expansion.

  OracleExpansion expansion;
  OracleBatch batch;
  Straying straying;
  Upkeep upkeep;

  [[nodiscard]] bool built() const { return built_; }

  /// Whether terms were made light on the word of a fit that the draws have strayed from.
  [[nodiscard]] bool misjudged() const {
    return straying.found() && !expansion.wary() && !expansion.all_heavy();
  }

  /// Whether `renew` has work, even if the terms are the same.
  template <class Model>
  [[nodiscard]] bool wants_renewal(const Context<Model>& context, const OracleCalls<Model>& calls) const {
    constexpr double kGrown = 1.02;  // Growth that is worth a new expansion, if draws have paid for one.
    if (renewing_) return true;
    if (!subsamples(context, calls)) return false;
    if (expansion.put_off()) return true;
    return kGrown * expansion.old_share() < 1 &&
           upkeep.affords_early_expansion(static_cast<double>(calls.size()) * calls.expansion_cost());
  }

  template <class Model>
  void build(Context<Model>& context, OracleCalls<Model>& calls, const GaussianFit& gaussian) {
    clear();
    begin(expansion, context, calls, gaussian);
    take_new_terms(context, calls);
    built_ = true;
  }

  template <class Model>
  void take_new_terms(Context<Model>& context, OracleCalls<Model>& calls) {
    expansion.advance(calls, context.random, batch.sampler, context.options.tolerance);
  }

  /// Builds the next expansion a few terms at a time, so that no one row pays for all the others. So many
  /// terms have `changed`, some by being forgotten if it `forgot`. True if the expansion is now a new one.
  template <class Model>
  bool renew(Context<Model>& context, OracleCalls<Model>& calls, const GaussianFit& gaussian, double changed,
             bool forgot) {
    constexpr double kPace = 6;  // Terms renewed for each new one: done long before it is due.
    const bool due = kOutgrown * expansion.old_share() <= 1;
    if (!renewing_ && !subsamples(context, calls)) {
      if (due && forgot) build(context, calls, gaussian);
      return due && forgot;
    }
    if (!renewing_) {
      if (!due && !wants_renewal(context, calls)) return false;
      begin(next_, context, calls, gaussian);
      renewing_ = true;
    }
    const auto limit =
        static_cast<std::uint64_t>(kPace * calls.expansion_cost() * changed + upkeep.last_draw());
    if (!next_.advance(calls, context.random, batch.sampler, context.options.tolerance, limit)) return false;
    std::swap(expansion, next_);
    next_.clear();
    batch.clear();
    batch.sampler.renumber(expansion.scores());
    renewing_ = false;
    return true;
  }

  void fade(double factor) {
    expansion.fade(factor);
    if (renewing_) next_.fade(factor);
    batch.fade(factor);
  }

  /// Takes out the oldest term.
  template <class Model>
  void retire(OracleCalls<Model>& calls) {
    expansion.retire(calls);
    if (renewing_) next_.retire(calls);
  }

  void clear() {
    built_ = renewing_ = false;
    expansion.clear();
    next_.clear();
    batch.clear();
    batch.sampler = BatchSampler();
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t terms) {
    expansion.archive(archive, terms);
    next_.archive(archive, terms);
    straying.archive(archive);
    batch.archive(archive, expansion.retired() + terms);
    upkeep.archive(archive);
    archive(built_, renewing_);
    archive.require((!built_ || expansion.centre().size() > 0) && (!renewing_ || next_.centre().size() > 0),
                    "the expansion's progress");
  }

 private:
  /// Whether a new expansion should have light terms.
  template <class Model>
  [[nodiscard]] bool subsamples(const Context<Model>& context, const OracleCalls<Model>& calls) const {
    return calls.size() > kFewTerms && context.options.tolerance > 0 && upkeep.affords_subsampling();
  }

  template <class Model>
  void begin(OracleExpansion& fresh, const Context<Model>& context, const OracleCalls<Model>& calls,
             const GaussianFit& gaussian) {
    const bool subsample = subsamples(context, calls);
    fresh.start(gaussian, calls.size(), subsample, straying.found());
    upkeep.record_expansion(subsample ? static_cast<double>(calls.size()) * calls.expansion_cost() : 0);
  }

  OracleExpansion next_;
  bool built_ = false;
  bool renewing_ = false;
};

}  // namespace sagald::detail
