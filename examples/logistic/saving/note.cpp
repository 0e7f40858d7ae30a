#include "saving/note.hpp"

#include <sagald/detail/checkpoint/reader.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <sstream>
#include <string_view>

// A note is a tag, then one section of the library's archive with the fields in the order below.
namespace logistic {
namespace {

using Loader = sagald::detail::checkpoint::Reader;
using sagald::detail::checkpoint::Writer;

constexpr std::string_view kTag = "sagald logistic 2\n";
constexpr std::string_view kFirstTag = "sagald logistic 1\n";

/// A loaded list grows only as its items arrive, so a bad count allocates little.
template <class Archive, class Item, class Action>
void transfer_list(Archive& archive, std::vector<Item>& items, const Action& transfer) {
  std::size_t count = items.size();
  archive(count);
  for (std::size_t i = 0; i < count; ++i) transfer(Archive::kLoading ? items.emplace_back() : items[i]);
}

template <class Archive>
void transfer_texts(Archive& archive, std::vector<std::string>& texts) {
  transfer_list(archive, texts, [&](std::string& text) { archive(text); });
}

template <class Archive>
void transfer_start(Archive& archive, Design& design) {
  double prior_sd = design.prior_sd.value_or(0);
  archive(design.method, design.seed, prior_sd, design.synthetic, design.basis.centre, design.basis.scale);
  if (prior_sd > 0) design.prior_sd = prior_sd;
}

template <class Archive>
void transfer_roles(Archive& archive, Coding& coding) {
  transfer_texts(archive, coding.header);
  archive(coding.label, coding.positive, coding.negative, coding.weights, coding.offset, coding.intercept);
}

template <class Archive>
void transfer_levels(Archive& archive, Variable& variable) {
  archive(variable.name);
  transfer_texts(archive, variable.levels);
  archive(variable.baselines);
}

template <class Archive>
void transfer_history(Archive& archive, History& history) {
  Score& score = history.score;
  archive(score.loss, score.weight, score.predicted, score.observed, history.unhealthy, history.reason);
}

template <class Archive>
void transfer(Archive& archive, State& state) {
  Design& design = state.design;
  Basis& basis = design.basis;
  Coding& coding = design.coding;
  Ledger& ledger = state.ledger;
  transfer_start(archive, design);
  archive(basis.whitening, basis.whitened, basis.shift, basis.unit, basis.group_sizes, design.spread);
  archive(design.prior_scale, design.half_life, design.window, design.sparse, design.first_release_size);
  transfer_roles(archive, coding);
  archive(coding.family, coding.trials, coding.matching);
  transfer_texts(archive, coding.missing);
  transfer_list(archive, coding.variables, [&](Variable& variable) {
    transfer_levels(archive, variable);
    archive(variable.kind, variable.order, variable.unit);
  });
  transfer_list(archive, coding.terms, [&](Term& term) { archive(term.first, term.second, term.grouped); });
  transfer_list(archive, coding.coefficients,
                [&](Coefficient& one) { archive(one.term, one.first_level, one.second_level); });
  transfer_history(archive, state.history);
  archive(state.history.score.mass, state.rows, state.recent, state.fresh_until);
  archive(ledger.file_start, ledger.dropped, ledger.latest, ledger.early_rows, ledger.early_fingerprints);
  transfer_list(archive, state.snapshots,
                [&](Snapshot& one) { archive(one.rows, one.low, one.median, one.high); });
}

/// Each of format 1's bins was ten of today's.
void refine_bins(Score& score) {
  constexpr std::size_t kFiner = 10;
  for (const double weight : score.weight) score.mass += weight;
  for (std::vector<double>* bins : {&score.weight, &score.predicted, &score.observed}) {
    const std::vector<double> coarse = std::exchange(*bins, std::vector<double>(kFiner * bins->size()));
    for (std::size_t bin = 0; bin < coarse.size(); ++bin) (*bins)[kFiner * bin + kFiner / 2] = coarse[bin];
  }
}

/// Format 1 had dense logistic regressions with main effects only. Its basis, and so its prior, is kept.
void read_first_format(Loader& reader, State& state) {
  Design& design = state.design;
  Coding& coding = design.coding;
  Eigen::MatrixXd matrix;
  transfer_start(reader, design);
  reader(matrix, design.spread);
  design.basis.whitening.assign(matrix.data(), matrix.data() + matrix.size());
  design.basis.whitened = static_cast<std::size_t>(matrix.rows());
  transfer_roles(reader, coding);
  coding.matching = Matching::any_case_or_number;
  if (coding.intercept) coding.coefficients.emplace_back();
  transfer_list(reader, coding.variables, [&](Variable& variable) {
    transfer_levels(reader, variable);
    variable.kind = variable.levels.empty() ? Kind::number : Kind::category;
    coding.add_main_effect(coding.terms.size(), false);
  });
  design.first_release_size = coding.coefficients.size();
  transfer_history(reader, state.history);
  refine_bins(state.history.score);
  reader(state.ledger.latest, state.ledger.file_start, matrix);  // The recent draws, which are made anew.
  state.rows = state.ledger.latest.size();
  transfer_list(reader, state.snapshots, [&](Snapshot& snapshot) {
    reader(snapshot.rows, matrix);
    reader.require(matrix.cols() == 3, "snapshot");
    const double* next = matrix.data();
    for (std::vector<double>* quantiles : {&snapshot.low, &snapshot.median, &snapshot.high}) {
      quantiles->assign(next, next + matrix.rows());
      next += matrix.rows();
    }
  });
}

void check_coding(const Coding& coding) {
  const auto require = [](bool holds) { Loader::require(holds, "coding of the columns"); };
  require(coding.family <= Family::linear && coding.matching <= Matching::any_case_or_number &&
          !coding.coefficients.empty());
  for (const Variable& variable : coding.variables) {
    require(variable.kind <= Kind::features && !variable.name.empty() &&
            variable.baselines <= std::min<std::size_t>(variable.levels.size(), 1));
  }
  bool grouped = false;
  for (const Term& term : coding.terms) {
    require(term.first < coding.variables.size() &&
            (term.second == kNone || term.second < coding.variables.size()) && term.grouped >= grouped);
    grouped = term.grouped;
  }
  const auto has_level = [&](std::size_t v, std::size_t level) {
    return v != kNone && coding.variables[v].has_levels() ? level < coding.variables[v].levels.size()
                                                          : level == 0;
  };
  for (std::size_t j = 0; j < coding.coefficients.size(); ++j) {
    const auto [term, first, second] = coding.coefficients[j];
    require(coding.intercept && j == 0
                ? term == kNone
                : term < coding.terms.size() && has_level(coding.terms[term].first, first) &&
                      has_level(coding.terms[term].second, second));
  }
}

/// Every size and index that later code relies on.
void check(const State& state) {
  const auto require = [](bool holds) { Loader::require(holds, "record of the run"); };
  const Design& design = state.design;
  const Basis& basis = design.basis;
  const Score& score = state.history.score;
  const Ledger& ledger = state.ledger;
  check_coding(design.coding);
  const std::size_t size = design.coding.coefficients.size();
  for (const auto* values : {&basis.centre, &basis.scale, &design.spread}) require(values->size() == size);
  for (const auto* bins : {&score.weight, &score.predicted, &score.observed})
    require(bins->size() == Score::kBins);
  for (const Snapshot& one : state.snapshots)
    require(one.low.size() == one.median.size() && one.high.size() == one.median.size());
  require(basis.whitened <= size && basis.whitening.size() == basis.whitened * basis.whitened &&
          design.first_release_size <= size);
  require(basis.group_sizes.size() == design.coding.groups() && (design.sparse || basis.group_sizes.empty()));
  require(state.recent.size() % kRecentDraws == 0 &&
          state.recent.size() <= kRecentDraws * design.quantities());
  require(ledger.dropped <= state.rows && ledger.latest.size() == state.rows - ledger.dropped &&
          ledger.file_start <= state.rows && ledger.early_rows.size() == ledger.early_fingerprints.size());
}

template <class Action>
std::string framed(const Action& action) {
  std::stringbuf bytes;
  Writer writer(bytes);
  action(writer);
  writer.end_section();
  return bytes.str();
}

}  // namespace

std::string to_note(State& state) {
  return std::string(kTag) + framed([&](Writer& writer) { transfer(writer, state); });
}

State from_note(const std::string& path, const std::string& note) {
  const bool first_format = note.rfind(kFirstTag, 0) == 0;
  if (!first_format && note.rfind(kTag, 0) != 0) {
    throw Failure(path + " is a checkpoint of another program, or of a later release of this one");
  }
  // Format 1 encoded its fields as the archive does, but had no framing.
  const std::string body = note.substr(kTag.size());
  std::stringbuf bytes(
      first_format ? framed([&](Writer& writer) { writer.numbers(body.data(), body.size()); }) : body);
  try {
    State state;
    Loader reader(bytes);
    if (first_format) {
      read_first_format(reader, state);
    } else {
      transfer(reader, state);
    }
    reader.end_section();
    check(state);
    return state;
  } catch (const sagald::CheckpointError& error) {
    throw Failure(path + ": " + error.what());
  }
}

}  // namespace logistic
