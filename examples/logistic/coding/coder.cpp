#include "coding/coder.hpp"

#include <algorithm>

#include "coding/formats.hpp"
#include "coding/label.hpp"

namespace logistic {
namespace {

/// Sums of squares of such numbers stay finite.
constexpr double kLargestValue = 1e100;

double& meaning_of(std::vector<double>& meanings, std::size_t word) {
  if (word >= meanings.size()) meanings.resize(2 * word + 1, NAN);
  return meanings[word];
}

}  // namespace

Coder::Coder(Coding& coding, const Table& table, bool strict, Purpose purpose)
    : coding_(coding), table_(table), strict_(strict) {
  const std::array<Bound*, kRoles.size()> bounds = {&label_, &trials_, &weights_, &offset_, &exposure_};
  for (std::size_t k = 0; k < kRoles.size(); ++k) {
    if (is_read(kRoles[k], coding, table, purpose)) *bounds[k] = bind(coding.*kRoles[k].column);
  }
  for (std::uint32_t c = 0; c < coding.classes.size(); ++c)
    label_.levels.emplace(coding.class_key(coding.classes[c]), c);
  for (Variable& variable : coding.variables) {
    Bound& bound = variables_.emplace_back(bind(variable.name));
    bound.variable = &variable;
    if ((variable.kind == Kind::features) != table.holds_features(bound.column)) {
      throw Failure("only one of " + table.file() +
                    " and the model's data is in svmlight format; see --svmlight");
    }
    for (std::uint32_t k = 0; k < variable.levels.size(); ++k) {
      bound.levels.emplace(key_of(cleaned(variable.levels[k]), coding.matching), k);
      bound.has_point = bound.has_point || variable.levels[k].find_first_of(".,") != std::string::npos;
    }
  }
  for (const Term& term : coding.terms) lookups_.emplace_back().term = term;
  for (std::uint32_t j = coding.intercept ? 1 : 0; j < coding.coefficients.size(); ++j) {
    const auto [term, first, second] = coding.coefficients[j];
    Lookup& lookup = lookups_[term];
    lookup.at(first, second) = j;
    if (lookup.term.second == kNone && !coding.variables[lookup.term.first].has_levels()) lookup.only = j;
  }
}

Coder::Bound Coder::bind(const std::string& name) {
  Bound bound;
  if (name.empty()) return bound;
  const auto column = table_.find(name);
  if (!column) throw Failure(table_.file() + " lacks the model's column " + shown(name));
  if (!table_.holds_features(*column)) used_.push_back(*column);
  bound.column = *column;
  return bound;
}

std::optional<std::size_t> Coder::gap(std::size_t row) const {
  const Cell* cells = table_.cells(row);
  for (const std::size_t column : used_) {
    if (cells[column].is_missing()) return column;
  }
  return std::nullopt;
}

void Coder::forget_words() {
  for (Bound* bound : {&label_, &trials_, &weights_, &offset_, &exposure_}) bound->meanings.clear();
  for (Bound& bound : variables_) bound.meanings.clear();
}

const Row* Coder::code(std::size_t row) {
  if (const auto column = gap(row)) {
    if (!strict_) return nullptr;
    throw BadCell(table_.place(row, *column) + ": the value is missing, and --strict refuses such rows",
                  *column);
  }
  cells_ = table_.cells(row);
  row_.weight = weights_.column != kNone ? number(row, weights_)
                : label_.column != kNone ? table_.weight(row)
                                         : 1;
  if (row_.weight < 0) refuse(row, weights_, "is negative, which a weight cannot be");
  if (row_.weight == 0) return nullptr;
  if (coding_.relative_weights) row_.weight /= coding_.weight_unit;
  row_.offset = offset_.column == kNone ? 0 : number(row, offset_);
  if (label_.column != kNone) code_label(row);
  if (row_.trials == 0 || (exposure_.column != kNone && !code_exposure(row))) return nullptr;

  // Numbers first, so that a row that is refused adds no level.
  for (Bound& bound : variables_) {
    if (!bound.variable->has_levels()) bound.value = number(row, bound);
  }
  filled_ = 0;
  if (coding_.intercept) push(0, 1);
  for (Lookup& lookup : lookups_) {
    if (lookup.only == kNone) {
      code_term(row, lookup);
    } else {
      push(lookup.only, variables_[lookup.term.first].value);
    }
  }
  row_.x.resize(filled_);
  return &row_;
}

void Coder::code_term(std::size_t row, Lookup& lookup) {
  const Term& term = lookup.term;
  Bound& first = variables_[term.first];
  if (first.variable->kind == Kind::features) {
    for (auto [feature, end] = table_.features(row); feature != end; ++feature) {
      if (std::abs(feature->value) > kLargestValue) {
        throw BadCell(table_.place(row, first.column) + ": a value is beyond the limit of 1e100",
                      first.column);
      }
      if (feature->value != 0) add_entry(lookup, level(feature->word, first), 0, feature->value);
    }
    return;
  }
  const auto level_here = [&](Bound& bound) -> std::uint32_t {
    if (!bound.variable->has_levels()) return 0;
    if (!cells_[bound.column].is_word()) {
      refuse(row, bound,
             "is one of many numbers in a column of categories; name the column in --categorical");
    }
    return level(cells_[bound.column].word(), bound);
  };
  const std::uint32_t first_level = level_here(first);
  if (term.second == kNone) {
    if (first_level >= first.variable->baselines) add_entry(lookup, first_level, 0, first.value);
    return;
  }
  Bound& second = variables_[term.second];
  const std::uint32_t second_level = level_here(second);
  // The main effects speak for a first level.
  const bool at_baseline = (first.variable->has_levels() && first_level == 0) ||
                           (second.variable->has_levels() && second_level == 0);
  if (std::abs(first.value * second.value) > kLargestValue)
    refuse(row, second, "makes a product beyond the limit of 1e100");
  if (term.grouped || !at_baseline)
    add_entry(lookup, first_level, second_level, first.value * second.value - term.centre);
}

void Coder::code_label(std::size_t row) {
  if (!coding_.label_is_number()) {
    const Cell cell = cells_[label_.column];
    double unknown = NAN;
    double& meaning = cell.is_word() ? meaning_of(label_.meanings, cell.word()) : unknown;
    if (std::isnan(meaning)) meaning = code_class(row);
    row_.y = meaning;
  } else if (coding_.shares) {
    code_share(row);
  } else if (coding_.family == Family::linear) {
    row_.y = number(row, label_);
  } else if (coding_.family == Family::poisson) {
    row_.y = number(row, label_);
    if (row_.y < 0) refuse(row, label_, "is negative, and so not a count");
    if (row_.y != std::floor(row_.y))
      warn_of_column(
          coding_.label,
          "has fractions, which are taken as counts; if they are rates, give the exposure as --weights");
  } else {
    if (const double y = number(row, label_); trials_.column != kNone && y > 0 && y < 1)
      refuse(row, label_,
             "is not a count; if it is a share, give the totals as --weights and not as --trials");
    row_.y = count(row, label_);
    if (trials_.column == kNone) return;
    row_.trials = count(row, trials_);
    if (row_.y > row_.trials)
      refuse(row, label_, "is more than the row's " + formatted("%.15g", row_.trials) + " trials");
  }
}

void Coder::code_share(std::size_t row) {
  double share = number(row, label_);
  if (cells_[label_.column].is_word()) share = share_in(table_.text(row, label_.column), share);
  if (share < 0 || share > 1) refuse(row, label_, "is not a share, from 0 to 1");
  row_.trials = std::exchange(row_.weight, 1);
  row_.y = share * row_.trials;
}

double Coder::code_class(std::size_t row) {
  const std::string text = table_.text(row, label_.column);
  if (coding_.family != Family::logistic) {
    const auto found = label_.levels.find(coding_.class_key(text, coding_.decimal));
    if (found != label_.levels.end()) return found->second;
    refuse(row, label_,
           "is not one of the label's values, " + listed(coding_.classes) +
               "; mend the cell, or fit a model whose " + classes_flag(coding_.family) + " lists them all");
  }
  if (value_key(text) == value_key(coding_.positive)) return 1;
  if (coding_.negative.empty()) coding_.negative = text;
  if (value_key(text) == value_key(coding_.negative)) return 0;
  refuse(row, label_,
         "is a third value, but the label must have two; it has " +
             listed({coding_.negative, coding_.positive}) + ". For more, see --family softmax and ordinal");
}

/// False if the row says nothing: with no exposure, its count had to be 0.
bool Coder::code_exposure(std::size_t row) {
  const double exposure = number(row, exposure_);
  if (exposure < 0)
    refuse(row, exposure_, "is negative, which an exposure cannot be; if it is a log, give it as --offset");
  if (exposure == 0 && row_.y > 0) refuse(row, exposure_, "is no exposure, yet the row has a count");
  row_.offset += std::log(exposure);
  return exposure > 0 || label_.column == kNone;
}

inline std::uint32_t& Coder::Lookup::at(std::uint32_t first, std::uint32_t second) {
  if (term.second != kNone)
    return by_pair.try_emplace(std::uint64_t{first} << 32U | second, kNone).first->second;
  if (first >= by_level.size()) by_level.resize(2 * std::size_t{first} + 1, kNone);
  return by_level[first];
}

void Coder::add_entry(Lookup& lookup, std::uint32_t first, std::uint32_t second, double value) {
  if (value == 0) return;
  std::uint32_t& coefficient = lookup.at(first, second);
  if (coefficient == kNone) {
    coefficient = static_cast<std::uint32_t>(coding_.coefficients.size());
    coding_.coefficients.push_back({static_cast<std::uint32_t>(&lookup - lookups_.data()), first, second});
  }
  push(coefficient, value);
}

inline void Coder::push(std::size_t coefficient, double value) {
  if (value == 0) return;
  // Field by field, into the last row's entries: a whole entry would go through the stack, and stall.
  if (filled_ == row_.x.size()) row_.x.emplace_back();
  Entry& entry = row_.x[filled_++];
  entry.coefficient = coefficient;
  entry.value = value;
}

inline double Coder::number(std::size_t row, Bound& bound) {
  const Cell cell = cells_[bound.column];
  const double value =
      cell.is_word() && cell.word() < bound.meanings.size() ? bound.meanings[cell.word()] : cell.number();
  return std::abs(value) <= kLargestValue ? value : read_new_number(row, bound);
}

double Coder::read_new_number(std::size_t row, Bound& bound) {
  const Cell cell = cells_[bound.column];
  double value = cell.number();
  if (cell.is_word()) {
    const std::string& text = table_.column(bound.column).words()[cell.word()].text;
    const auto found = value_of(text, bound.variable, coding_.decimal);
    const bool date = bound.variable != nullptr && bound.variable->kind == Kind::date;
    if (!found) refuse(row, bound, date ? "is not a date" : "is not a number");
    meaning_of(bound.meanings, cell.word()) = value = *found;
  }
  if (std::abs(value) > kLargestValue) refuse(row, bound, "is beyond the limit of 1e100");
  return value;
}

double Coder::count(std::size_t row, Bound& bound) {
  const double value = number(row, bound);
  if (value < 0 || value != std::floor(value))
    refuse(row, bound, "is not a count: a whole number, 0 or more");
  return value;
}

/// The one level that differs from a new one only by zeros after the point, as when a column of ids has been
/// saved as floats.
std::optional<std::uint32_t> Coder::twin_of(std::string key, const Bound& bound) {
  const std::size_t point = key.find_first_of(".,");
  if ((point == std::string::npos && !bound.has_point) || !is_number(key) ||
      key.find('e') != std::string::npos)
    return std::nullopt;
  std::string fraction;
  if (point != std::string::npos) {
    // In 1,000 the comma may stand between thousands.
    if (!is_digits(key.substr(point + 1)) || (key[point] == ',' && key.size() == point + 4))
      return std::nullopt;
    fraction = key.substr(point + 1, key.find_last_not_of('0') - point);
    key.erase(point);
  }
  std::vector<std::uint32_t> twins;
  const auto look_for = [&](const std::string& spelling) {
    if (const auto found = bound.levels.find(spelling); found != bound.levels.end())
      twins.push_back(found->second);
  };
  if (fraction.empty()) look_for(key);
  constexpr std::size_t kMostDecimals = 18;  // As NumPy writes.
  for (; bound.has_point && fraction.size() <= kMostDecimals; fraction += '0') {
    look_for(key + "." + fraction);
    if (fraction.size() != 3) look_for(key + "," + fraction);
  }
  return twins.size() == 1 ? std::optional(twins[0]) : std::nullopt;
}

std::uint32_t Coder::level(std::size_t word, Bound& bound) {
  Variable& variable = *bound.variable;
  double& meaning = meaning_of(bound.meanings, word);
  if (std::isnan(meaning)) {
    const Word& found = table_.column(bound.column).words()[word];
    const std::string text = cleaned(found.text);
    const std::string key = key_of(text, coding_.matching);
    if (coding_.matching == Matching::any_case && bound.levels.count(key) == 0) {
      if (const auto twin = twin_of(key, bound)) {
        if (!std::exchange(bound.twin_noted, true)) {
          console.note(table_.file() + ": in column " + shown(variable.name) + ", " + shown(text) +
                       " is taken for the level " + shown(variable.levels[*twin]) +
                       ", and likewise any other; a model fitted with --exact-levels keeps them apart");
        }
        meaning = *twin;
        return *twin;
      }
    }
    const auto [place, fresh] = bound.levels.emplace(key, static_cast<std::uint32_t>(variable.levels.size()));
    if (fresh) variable.levels.push_back(text);
    bound.has_point = bound.has_point || key.find_first_of(".,") != std::string::npos;
    meaning = place->second;
    constexpr std::size_t kMostWarnings = 20;
    const std::string& name = variable.levels[place->second];
    if (text != name && coding_.matching == Matching::any_case && found.row >= first_unsurveyed_ &&
        spellings_warned_of_++ < kMostWarnings) {
      console.warn("column " + shown(variable.name) + ": " + shown(text) + " is taken for the level " +
                   shown(name) + "; a model fitted with --exact-levels keeps them apart");
    }
  }
  return static_cast<std::uint32_t>(meaning);
}

void Coder::refuse(std::size_t row, const Bound& bound, const std::string& problem) const {
  throw BadCell(table_.about(row, bound.column) + " " + problem, bound.column);
}

}  // namespace logistic
