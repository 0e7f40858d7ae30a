#include "running/fit.hpp"

#include <algorithm>
#include <cmath>
#include <sagald/checkpoint_error.hpp>
#include <sagald/policy/policy.hpp>

#include "reporting/console.hpp"
#include "running/signals.hpp"
#include "saving/note.hpp"

namespace logistic {
namespace {

Blueprint blueprint_of(const Design& design) {
  const Coding& coding = design.coding;
  Blueprint blueprint{
      coding.likelihood(),        design.method == "paper",     design.sparse,       design.seed,
      coding.coefficients.size(), {{design.fixed_sd(), false}}, design.hyperprior(), {}};
  if (blueprint.paper) blueprint.precision = whitened_precision(design);
  std::size_t group = 0;
  // With a group to itself, a sparse sampler finds how a term of levels trades with the others.
  for (const Term& term : coding.terms) {
    if (!design.sparse || !coding.has_levels(term)) continue;
    blueprint.groups.push_back({term.grouped ? design.hyperprior(group++) : design.fixed_sd(), term.grouped});
  }
  return blueprint;
}

/// A checkpoint names its sampler in its first bytes, so each wrong guess is soon refused.
std::unique_ptr<Engine> load_engine(const std::string& path, State& state) {
  std::vector<Blueprint> kinds(1);
  kinds[0].paper = true;
  for (const FamilyTraits& traits : kFamilies) {
    for (const bool sparse : {false, true}) {
      if (sparse && !traits.has_sparse_form) continue;
      kinds.emplace_back().likelihood.family = family_named(traits.name);
      kinds.back().sparse = sparse;
    }
  }
  for (const Blueprint& kind : kinds) {
    try {
      auto engine = make_engine(kind);
      state = from_note(path, engine->load(path));
      const Design& design = state.design;
      const auto [family, classes] = engine->likelihood();
      if (family == design.coding.family && classes == design.coding.likelihood().classes &&
          kind.sparse == design.sparse && engine->learned_groups() == design.coding.groups())
        return engine;
    } catch (const sagald::CheckpointError& error) {
      if (error.reason() != sagald::CheckpointError::Reason::mismatch) throw;
    }
  }
  throw Failure(path + " is a checkpoint of another program");
}

}  // namespace

void draw_from_prior(const Design& design, std::size_t j, const double* scales, std::size_t count,
                     double* out) {
  sagald::RandomStream random(~design.seed + 1 + j);
  const std::size_t width = design.coding.likelihood().width();
  for (std::size_t i = 0; i < count; ++i) {
    const double sd = scales != nullptr ? scales[i] : design.fixed_sd() / design.basis.scale[j];
    const double baseline = design.coding.family == Family::softmax ? random.normal() : 0;
    for (std::size_t k = 0; k < width; ++k) out[k * count + i] = (random.normal() - baseline) * sd;
  }
}

Fit::Fit(const Design& design) : engine_(make_engine(blueprint_of(design))), rebase_(design.basis) {
  state.design = design;
  grow();
}

Fit::Fit(const std::string& checkpoint)
    : engine_(load_engine(checkpoint, state)), rebase_(state.design.basis) {
  grow();
}

void Fit::save(std::ostream& out) {
  state.design.cover({});
  grow();
  engine_->save(out, to_note(state));
}

void Fit::grow() {
  const Design& design = state.design;
  const Coding& coding = design.coding;
  if (homes_.size() == coding.coefficients.size()) return;
  std::vector<std::uint32_t> term_homes;
  std::uint32_t groups = 0;
  for (const Term& term : coding.terms)
    term_homes.push_back(design.sparse && coding.has_levels(term) ? ++groups : 0);
  for (std::size_t j = homes_.size(); j < coding.coefficients.size(); ++j) {
    const std::uint32_t term = coding.coefficients[j].term;
    homes_.push_back(term == kNone ? 0 : term_homes[term]);
    if (coding.group_of(j) == kNone) fixed_.push_back(j);
  }
  engine_->grow(homes_, design.fixed_sd());
  forecaster_.grow(design);
  draw_.resize(design.quantities());

  std::vector<double>& recent = state.recent;
  const std::size_t known = recent.size() / kRecentDraws;
  recent.resize(kRecentDraws * design.quantities());
  if (known <= design.position(0)) {
    state.fresh_until = 0;
    return;
  }
  for (std::size_t j = (known - design.position(0)) / coding.likelihood().width();
       j < coding.coefficients.size(); ++j) {
    const std::size_t group = coding.group_of(j);
    const double* scales = group == kNone ? nullptr : &recent[kRecentDraws * design.scale_position(group)];
    draw_from_prior(design, j, scales, kRecentDraws, &recent[kRecentDraws * design.position(j)]);
  }
}

void Fit::add(const Row& row) {
  const Design& design = state.design;
  grow();
  if (design.half_life > 0) engine_->forget(std::exp2(-1 / design.half_life));
  engine_->add(rebase_(design.basis, row));
  state.sample.offer(state.rows, row, state.rows - design.remembered(state.rows));
  ++state.rows;
  if (design.window > 0) engine_->keep_last(design.window);
  if (!keeps_ledger) return;
  state.ledger.latest.push_back(design.fingerprint(row));
  if (design.forgets()) state.ledger.trim();
}

bool Fit::draws_after_each_row() const {
  // While that costs next to nothing: some thousands of rows, and fewer the more coefficients they have.
  constexpr std::size_t kMostRows = 4096;
  constexpr std::size_t kMostWork = 1U << 20U;
  const Coding& coding = state.design.coding;
  const std::size_t size =
      coding.traits().has_sparse_form ? coding.coefficients.size() : state.design.quantities();
  return state.design.synthetic || (state.rows <= kMostRows && state.rows * size * size <= kMostWork);
}

void Fit::observe(const Row& row, bool traced) {
  if (!online()) return add(row);
  const Design& design = state.design;
  grow();
  if (state.rows >= state.fresh_until) renew_recent_draws();
  const Forecast& forecast = forecaster_.forecast(design, state.recent, row, state.rows);
  const Clock::time_point start = design.synthetic ? Clock::now() : Clock::time_point();
  add(row);  // If it refuses the row, nothing has been scored.
  forecaster_.absorb(design, state.recent, row);
  if (design.sparse && traced) {
    engine_->draw_quickly(draw_.data());
    design.basis.to_original(&draw_[design.position(0)], fixed_);
    note_health();
  } else if (!design.sparse && (traced || draws_after_each_row())) {
    draw_into(state.rows % kRecentDraws);
    state.fresh_until = state.rows + 1;
    if (traced && is_shoulder(engine_->statistics()))
      console.note(kShoulderNote +
                   std::string("some draws of the trace; trust least those of the first few rows"));
  }
  if (design.synthetic) {
    seconds_ += seconds_since(start);
    ++timed_rows_;
  }
  state.history.scores.add(state.rows - 1, design.coding.likelihood(), row, forecast);
  if (forecaster_.outdated()) state.fresh_until = 0;
}

void Fit::renew_recent_draws() {
  const Design& design = state.design;
  for (std::size_t place = 0; place < kRecentDraws; ++place) {
    throw_if_signalled();
    draw_into(place);
  }
  // Draws that are a quarter of the rows behind add a tenth to what learning costs in log loss. Drift needs
  // newer ones.
  constexpr double kLag = 0.25;
  const auto remembered = static_cast<double>(std::min(state.rows, design.remembered(2 * state.rows) / 2));
  // However short the memory, a long stream pays for one draw a row at most.
  const std::size_t shortest = std::clamp<std::size_t>(state.rows / 4, 1, kRecentDraws);
  state.fresh_until = state.rows + std::max(shortest, static_cast<std::size_t>(kLag * remembered));
}

void Fit::draw_into(std::size_t place) {
  engine_->draw(draw_.data());
  complete(draw_, state.design.seed + engine_->statistics().draws);
  for (std::size_t q = 0; q < draw_.size(); ++q) state.recent[kRecentDraws * q + place] = draw_[q];
  note_health();
}

void Fit::note_health() {
  if (engine_->statistics().healthy() || is_shoulder(engine_->statistics())) return;
  ++state.history.unhealthy;
  state.history.last_unhealthy = state.rows;
  state.history.reason = engine_->statistics().reason();
}

std::unique_ptr<Chain> Fit::chain(std::uint64_t seed, bool offline) const {
  return engine_->chain(seed, offline || (!online() && !state.design.forgets()));
}

void Fit::complete(std::vector<double>& draw, std::uint64_t seed) const {
  const Design& design = state.design;
  double* coefficients = &draw[design.position(0)];
  if (design.sparse) {
    sagald::RandomStream random(~seed);
    for (std::size_t j = 0; j < design.coding.coefficients.size(); ++j) {
      if (!std::isnan(coefficients[j])) continue;
      const std::size_t group = design.coding.group_of(j);
      coefficients[j] =
          random.normal() * (group == kNone ? design.fixed_sd() : draw[design.scale_position(group)]);
    }
  }
  const Likelihood likelihood = design.coding.likelihood();
  for (std::size_t k = 0; k < likelihood.width(); ++k)
    design.basis.to_original(coefficients + k, fixed_, likelihood.width());
  if (likelihood.family != Family::ordinal) return;
  // The centres have left an intercept, which the cuts take up.
  for (std::size_t c = 0; c < likelihood.shared(); ++c) draw[c] -= coefficients[0];
  coefficients[0] = 0;
}

}  // namespace logistic
