#include "saving/note.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "saving/codec.hpp"

// A note is a line that names its format, then the fields in the order below.
namespace logistic {
namespace {

constexpr int kFormat = 3;

std::string tag_of(int format) { return "sagald logistic " + std::to_string(format) + "\n"; }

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

/// Its row and column counts, then its entries column by column. Returns the number of rows.
std::size_t read_matrix(NoteReader& reader, std::vector<double>& entries) {
  std::uint32_t rows = 0;
  std::uint32_t columns = 0;
  reader(rows, columns);
  reader.fill(entries, std::uint64_t{rows} * columns);
  return rows;
}

/// Format 1 had dense logistic regressions with main effects only. Its basis, and so its prior, is kept.
void read_first_format(NoteReader& reader, State& state) {
  Design& design = state.design;
  Coding& coding = design.coding;
  std::vector<double> matrix;
  transfer_start(reader, design);
  design.basis.whitened = read_matrix(reader, design.basis.whitening);
  reader(design.spread);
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
  reader(state.ledger.latest, state.ledger.file_start);
  read_matrix(reader, matrix);  // The recent draws, which are made anew.
  state.rows = state.ledger.latest.size();
  transfer_list(reader, state.snapshots, [&](Snapshot& snapshot) {
    reader(snapshot.rows);
    const std::size_t rows = read_matrix(reader, matrix);
    NoteReader::require(matrix.size() == 3 * rows, "snapshot");
    const double* next = matrix.data();
    for (std::vector<double>* quantiles : {&snapshot.low, &snapshot.median, &snapshot.high}) {
      quantiles->assign(next, next + rows);
      next += rows;
    }
  });
}

void check_coding(const Coding& coding) {
  const auto require = [](bool holds) { NoteReader::require(holds, "coding of the columns"); };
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
  const auto require = [](bool holds) { NoteReader::require(holds, "record of the run"); };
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

/// Format 2 had today's fields, in the header and blocks of a checkpoint's section.
std::string unframed(std::string_view bytes) {
  constexpr std::size_t kHeader = 16;
  constexpr std::size_t kWord = 4;
  NoteReader blocks(bytes);
  blocks.take(kHeader);
  std::string fields;
  while (!blocks.at_end()) {
    const std::uint64_t length = blocks.word(kWord);
    blocks.take(kWord);  // Its complement.
    fields += blocks.take(length);
    blocks.take(kWord);  // The checksum.
  }
  return fields;
}

State decode(int format, std::string_view body) {
  const std::string fields = format == 2 ? unframed(body) : std::string(body);
  State state;
  NoteReader reader(fields);
  if (format == 1) {
    read_first_format(reader, state);
  } else {
    transfer(reader, state);
  }
  NoteReader::require(reader.at_end(), "note: it goes on past its last field");
  check(state);
  return state;
}

}  // namespace

std::string to_note(State& state) {
  std::string note = tag_of(kFormat);
  NoteWriter writer(note);
  transfer(writer, state);
  return note;
}

State from_note(const std::string& path, const std::string& note) {
  for (int format = 1; format <= kFormat; ++format) {
    const std::string tag = tag_of(format);
    if (note.rfind(tag, 0) != 0) continue;
    try {
      return decode(format, std::string_view(note).substr(tag.size()));
    } catch (const Failure& failure) {
      throw Failure(path + ": " + failure.what());
    }
  }
  throw Failure(path + " is a checkpoint of another program, or of a later release of this one");
}

}  // namespace logistic
