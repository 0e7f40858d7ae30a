#include "saving/note.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "saving/codec.hpp"

// A note is a line that names its format, then the fields in the order below.
namespace logistic {
namespace {

constexpr int kFormat = 4;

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

/// Up to format 3, one score had all rows, in even bins of the log odds from -10 to 10.
void read_old_history(NoteReader& reader, History& history) {
  constexpr double kReach = 10;
  Score score;
  std::vector<double> weight;
  std::vector<double> predicted;
  std::vector<double> observed;
  reader(score.loss, weight, predicted, observed, history.unhealthy, history.reason);
  NoteReader::require(predicted.size() == weight.size() && observed.size() == weight.size(),
                      "record of the run");
  for (std::size_t b = 0; b < weight.size(); ++b) {
    if (weight[b] == 0) continue;
    score.bin_at(kReach * (static_cast<double>(2 * b + 1) / static_cast<double>(weight.size()) - 1))
        .add({weight[b], predicted[b], observed[b]});
    score.class_mass.resize(2);
    score.class_mass = {score.class_mass[0] + weight[b] - observed[b], score.class_mass[1] + observed[b]};
    score.mass += weight[b];
  }
  score.squares[0] = NAN;  // So it has no standard error.
  history.scores.spans = {score};
}

template <class Archive>
void transfer_score(Archive& archive, Score& score) {
  archive(score.first_row, score.loss, score.mass, score.squares, score.class_mass);
  std::vector<std::uint32_t> used;
  for (std::uint32_t b = 0; b < score.bins.size(); ++b) {
    if (score.bins[b].weight != 0) used.push_back(b);
  }
  archive(used);
  for (const std::uint32_t b : used) {
    NoteReader::require(b < Score::kBins, "score");
    score.bins.resize(Score::kBins);
    archive(score.bins[b].weight, score.bins[b].predicted, score.bins[b].observed);
  }
}

template <class Archive>
void transfer_sample(Archive& archive, Sample& sample) {
  archive(sample.bar, sample.entries, sample.from_start);
  transfer_list(archive, sample.rows, [&](Sample::Kept& kept) {
    Row& row = kept.row;
    archive(kept.number, row.y, row.trials, row.weight, row.offset);
    transfer_list(archive, row.x, [&](Entry& entry) { archive(entry.coefficient, entry.value); });
  });
}

/// The fields that came with format 4.
template <class Archive>
void transfer_later_fields(Archive& archive, State& state) {
  Coding& coding = state.design.coding;
  History& history = state.history;
  Runs& runs = history.scores.runs;
  archive(state.design.hyperprior_scale, coding.shares, coding.label_weights, coding.relative_weights,
          coding.weight_unit, coding.exposure);
  transfer_texts(archive, coding.classes);
  for (Variable& variable : coding.variables) archive(variable.century_start);
  for (Term& term : coding.terms) archive(term.centre);
  archive(history.unhealthy, history.last_unhealthy, history.reason);
  transfer_list(archive, history.scores.spans, [&](Score& score) {
    constexpr std::size_t kMostSpans = 64;  // Each may be given all of its bins.
    NoteReader::require(history.scores.spans.size() <= kMostSpans, "score");
    transfer_score(archive, score);
  });
  archive(runs.last, runs.products, runs.squared_products, runs.squares, runs.last_label, runs.steps);
  archive(runs.labels.weight, runs.labels.first, runs.labels.sum, runs.labels.squares);
  transfer_sample(archive, state.sample);
}

template <class Archive>
void transfer(Archive& archive, State& state, int format) {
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
  if constexpr (Archive::kLoading) {
    if (format < 4) {
      read_old_history(archive, state.history);
      archive(state.history.scores.spans[0].mass);
    }
  }
  archive(state.rows, state.recent, state.fresh_until);
  archive(ledger.file_start, ledger.dropped, ledger.latest, ledger.early_rows, ledger.early_fingerprints);
  transfer_list(archive, state.snapshots,
                [&](Snapshot& one) { archive(one.rows, one.low, one.median, one.high); });
  if (format >= 4) transfer_later_fields(archive, state);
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
  read_old_history(reader, state.history);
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
  require(static_cast<std::size_t>(coding.family) < kFamilies.size() &&
          coding.matching <= Matching::any_case_or_number && !coding.coefficients.empty());
  require(coding.traits().labels == Labels::classes ? coding.classes.size() >= 2 : coding.classes.empty());
  require((coding.intercept || coding.family != Family::ordinal) && coding.weight_unit > 0 &&
          (!coding.shares || coding.family == Family::logistic) &&
          (coding.positive.empty() || coding.family == Family::logistic));
  for (const Variable& variable : coding.variables) {
    require(variable.century_start >= 0 && variable.century_start <= kLastYear);
    require(variable.kind <= Kind::features && !variable.name.empty() &&
            variable.baselines <= std::min<std::size_t>(variable.levels.size(), 1));
  }
  bool grouped = false;
  for (const Term& term : coding.terms) {
    require(term.first < coding.variables.size() &&
            (term.second == kNone || term.second < coding.variables.size()) && term.grouped >= grouped &&
            (!term.grouped || coding.has_levels(term)));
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
  const Ledger& ledger = state.ledger;
  check_coding(design.coding);
  const std::size_t size = design.coding.coefficients.size();
  for (const auto* values : {&basis.centre, &basis.scale, &design.spread}) require(values->size() == size);
  const Likelihood likelihood = design.coding.likelihood();
  for (const Score& score : state.history.scores.spans)
    require(score.squares.size() == Score().squares.size() && score.first_row <= state.rows);
  for (const auto& [number, row] : state.sample.rows) {
    require(number < state.rows && row.weight > 0 && row.trials > 0 &&
            std::isfinite(row.mass() + row.y + row.offset));
    require(design.coding.classes.empty() || (row.y >= 0 && row.y < static_cast<double>(likelihood.classes)));
    for (const auto [j, value] : row.x) require(j < size && std::isfinite(value));
  }
  require(likelihood.width() == 1 || basis.whitened == 0);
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

/// Format 2 had the fields of format 3, in the header and blocks of a checkpoint's section.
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
    transfer(reader, state, format);
  }
  if (format < 4) {
    for (Variable& variable : state.design.coding.variables) variable.century_start = kPosixCentury;
    state.sample.from_start = false;
    state.history.last_unhealthy = state.rows;
  }
  NoteReader::require(reader.at_end(), "note: it goes on past its last field");
  check(state);
  return state;
}

}  // namespace

std::string to_note(State& state) {
  std::string note = tag_of(kFormat);
  NoteWriter writer(note);
  transfer(writer, state, kFormat);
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
