#include "coding/survey.hpp"

#include <algorithm>
#include <optional>

#include "coding/column_kind.hpp"
#include "coding/label.hpp"
#include "coding/values.hpp"
#include "reporting/console.hpp"

namespace logistic {
namespace {

/// The columns that the flags name.
struct Named {
  std::vector<std::size_t> chosen;
  std::vector<std::size_t> ignored;
  std::vector<std::size_t> categorical;
  std::vector<std::size_t> grouped;
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  std::vector<std::size_t> kept;

  Named(const Table& table, const Settings& settings, Faults& faults)
      : chosen(table.listed_by("--columns", settings.columns, faults)),
        ignored(table.listed_by("--ignore", settings.ignore, faults)),
        categorical(table.listed_by("--categorical", settings.categorical, faults)),
        grouped(table.listed_by("--group", settings.group, faults)),
        pairs(interactions_in(table, settings, faults)) {
    Faults only_in_new_rows;
    kept = table.listed_by("--keep", settings.keep, only_in_new_rows);
  }

  [[nodiscard]] bool as_category(std::size_t column) const {
    return contains(categorical, column) || contains(grouped, column);
  }

  /// True if a flag asks for the column as a predictor.
  [[nodiscard]] bool wants(std::size_t column) const {
    return contains(chosen, column) || contains(grouped, column) ||
           std::any_of(pairs.begin(), pairs.end(),
                       [column](const auto& pair) { return pair.first == column || pair.second == column; });
  }
};

class Survey {
 public:
  Survey(const Rows& rows, const Settings& settings, bool complete, Faults& faults)
      : rows_(rows),
        table_(rows.table),
        settings_(settings),
        complete_(complete),
        faults_(faults),
        named_(table_, settings, faults) {
    coding_.header = table_.names();
    coding_.family = family_named(settings.family);
    coding_.intercept = !settings.no_intercept;
    coding_.matching =
        settings.exact_levels || table_.holds_features() ? Matching::exact : Matching::any_case;
    coding_.missing = settings.missing;
  }

  Coding take_coding() {
    if (rows_.count == 0) give_up(table_.file() + " has no rows of data");
    assign_roles();
    coding_.decimal = settings_.decimal;
    if (coding_.decimal == 0 && !faults_.attempt([&] { coding_.decimal = find_decimal(rows_, numeric_); })) {
      coding_.decimal = '.';  // So that the other faults can be found.
    }
    drop_rows_with_gaps();
    check_roles();
    for (const std::size_t column : predictors_) {
      throw_if_signalled();
      faults_.attempt([&] { add_variable(column); });
    }
    add_terms();
    if (coding_.coefficients.empty() && faults_.empty()) {
      faults_.add(table_.file() + " has no predictor, so --no-intercept leaves nothing to fit");
    }
    return std::move(coding_);
  }

 private:
  [[noreturn]] void give_up(const std::string& text) {
    if (faults_.empty()) throw NoRows(text);
    throw Failure(text);
  }

  [[nodiscard]] bool two_classes() const {
    return coding_.family == Family::logistic && settings_.trials.empty();
  }

  void claim(const std::string& flag, std::size_t column, std::string& name, bool number) {
    if (contains(named_.ignored, column) || contains(named_.grouped, column) || contains(used_, column)) {
      throw Failure("column " + shown(table_.names()[column]) + " cannot serve as " + flag +
                    " and be named by another flag too");
    }
    if (table_.holds_features(column)) throw Failure("the features cannot serve as " + flag);
    name = table_.names()[column];
    used_.push_back(column);
    if (number) numeric_.push_back(column);
  }

  void assign_roles() {
    const std::string& label = settings_.label;
    faults_.attempt([&] {
      claim("--label", label.empty() ? guess_label(rows_, two_classes()) : table_.named_by("--label", label),
            coding_.label, !two_classes());
    });
    const auto claim_number = [this](const std::string& flag, const std::string& given, std::string& name) {
      if (!given.empty()) faults_.attempt([&] { claim(flag, table_.named_by(flag, given), name, true); });
    };
    claim_number("--trials", settings_.trials, coding_.trials);
    claim_number("--weights", settings_.weights, coding_.weights);
    claim_number("--offset", settings_.offset, coding_.offset);
    for (std::size_t j = 0; j < table_.names().size(); ++j) {
      if (contains(named_.ignored, j) && named_.wants(j)) {
        faults_.add("column " + shown(table_.names()[j]) +
                    " is left out by --ignore, and asked for by another flag");
      }
      if (contains(named_.ignored, j) || contains(used_, j) ||
          (!settings_.columns.empty() && !named_.wants(j)) || is_kept_id(j)) {
        continue;
      }
      predictors_.push_back(j);
      if (!named_.as_category(j) && !table_.holds_features(j)) numeric_.push_back(j);
    }
    used_.insert(used_.end(), predictors_.begin(), predictors_.end());
  }

  [[nodiscard]] bool is_kept_id(std::size_t column) const {
    if (!contains(named_.kept, column) || named_.wants(column) || named_.as_category(column)) return false;
    const bool measured = !rows_
                               .words_where(column,
                                            [](const std::string& text) {
                                              const auto value = any_number(text);
                                              return (value && *value != std::floor(*value)) || is_date(text);
                                            })
                               .empty();
    if (measured || !all_differ(rows_, column)) return false;
    if (complete_)
      console.note("column " + shown(table_.names()[column]) +
                   " of --keep is an identifier, so it is not a predictor");
    return true;
  }

  /// As in R, a level counts only if a row that is kept has it.
  void drop_rows_with_gaps() {
    dropped_.resize(rows_.count);
    std::size_t worst = 0;
    std::size_t most_gaps = 0;
    for (const std::size_t column : used_) {
      const std::string& name = table_.names()[column];
      const bool weighs = name == coding_.weights || name == coding_.trials;
      if (!weighs && (!table_.column(column).has_missing() || table_.holds_features(column))) continue;
      std::vector<bool> is_gap;
      for (const Word& word : table_.column(column).words()) {
        is_gap.push_back(word.missing || (weighs && read_amount(word.text, coding_.decimal) == 0.0));
      }
      std::size_t gaps = 0;
      for (std::size_t row = 0; row < rows_.count; ++row) {
        const Cell cell = table_.cells(row)[column];
        if (cell.is_word() ? !is_gap[cell.word()] : !weighs || cell.number() != 0) continue;
        dropped_[row] = true;
        ++gaps;
      }
      if (gaps > most_gaps) worst = column;
      most_gaps = std::max(most_gaps, gaps);
    }
    if (std::find(dropped_.begin(), dropped_.end(), false) != dropped_.end()) return;
    const std::string& name = table_.names()[worst];
    give_up(table_.file() + ": no row is left, for column " + shown(name) + " is missing" +
            (name == coding_.weights || name == coding_.trials ? " or 0" : "") + " in " +
            std::to_string(most_gaps) + " of " + counted(rows_.count, "row") +
            (contains(predictors_, worst) ? "; " + ignore_advice(name) : ""));
  }

  /// A role whose column has a fault is given up.
  void check_roles() {
    for (std::string* name : {&coding_.label, &coding_.trials, &coding_.weights, &coding_.offset}) {
      const bool sound = name->empty() || faults_.attempt([&] {
        const std::size_t column = *table_.find(*name);
        if (contains(numeric_, column))
          return static_cast<void>(check_numbers(rows_, column, coding_.decimal, false));
        const Classes classes = find_classes(rows_, column, settings_.positive);
        coding_.negative = classes.negative;
        coding_.positive = classes.positive;
        if (levels_of(rows_, column, Matching::any_case_or_number, dropped_).size() < 2) {
          warn(column, "has the same value in every row, so the data cannot tell the two classes apart");
        }
      });
      if (!sound) name->clear();
    }
  }

  void add_variable(std::size_t column) {
    Variable variable;
    variable.name = table_.names()[column];
    static_cast<void>(table_.find(variable.name));  // Refuses a name that is repeated.
    variable.kind = table_.holds_features(column) ? Kind::features
                    : named_.as_category(column)  ? Kind::category
                                                  : kind_of(rows_, column, coding_.decimal);
    if (variable.kind == Kind::number) {
      variable.unit = check_numbers(rows_, column, coding_.decimal, true);
      if (complete_ && is_numeric_identifier(rows_, column, coding_.decimal)) {
        warn(column, "looks like an identifier, but is used as a number; " + ignore_advice(variable.name));
      }
    } else if (variable.kind == Kind::date) {
      variable.order = check_dates(rows_, column, order_named(settings_.dates), DateOrder::unknown);
      console.note("column " + shown(variable.name) +
                   " holds dates, which are read as a number of days since 1899-12-30, as in a spreadsheet");
    } else {
      const std::vector<Level> levels = levels_of(rows_, column, coding_.matching, dropped_);
      if (variable.kind == Kind::category) check_levels(column, levels);
      variable.levels = names_of(levels);
      variable.baselines = variable.kind == Kind::category && !contains(named_.grouped, column) ? 1 : 0;
    }
    coding_.variables.push_back(std::move(variable));
    columns_.push_back(column);
  }

  void check_levels(std::size_t column, const std::vector<Level>& levels) const {
    const std::string& name = table_.names()[column];
    std::size_t cells = 0;
    for (const Level& level : levels) cells += level.count;
    // On a pipe, the first thousands of ids may all differ and yet come again.
    const std::size_t fewest = complete_ ? 8 : 10000;
    if (!named_.as_category(column) && coding_.trials.empty() && cells >= fewest &&
        10 * levels.size() > 9 * cells) {
      throw Failure(table_.place(levels[0].spellings[0]->row, column) +
                    ": this looks like an identifier, with " + counted(levels.size(), "different value") +
                    " in " + counted(cells, "row") + "; " + ignore_advice(name) +
                    ", or keep it with --group or --categorical");
    }
    if (!complete_) return;
    warn_of_merged_spellings(column, levels);
    warn_of_typing_slips(column, levels);
    note_equal_numbers(column, levels);
    const auto has_unit = [](const Level& level) { return is_nearly_number(level.name); };
    if (!named_.as_category(column) && levels.size() > 2 &&
        std::all_of(levels.begin(), levels.end(), has_unit)) {
      console.note("column " + shown(name) + " is read as categories, such as " + shown(levels[0].name) +
                   "; if they are amounts, take the unit out of the cells");
    }
    if (levels.size() == 1) warn(column, "has one value only, and so says nothing about the label");
    if (levels.size() > kManyLevels && !contains(named_.grouped, column)) {
      console.note("column " + shown(name) + " has " + counted(levels.size(), "level") +
                   ", each with a coefficient under the fixed prior; if they are ids, --group " +
                   as_argument(name) + " learns their scale and lets them borrow strength");
    }
  }

  void warn_of_merged_spellings(std::size_t column, const std::vector<Level>& levels) const {
    constexpr std::size_t kMostSets = 200;
    std::string text;
    std::size_t sets = 0;
    for (const Level& level : levels) {
      if (level.spellings.size() == 1 || ++sets > kMostSets) continue;
      std::vector<std::string> spellings;
      for (const Word* word : level.spellings) spellings.push_back(word->text);
      text += (sets > 1 ? "; " : "") + listed(spellings);
    }
    if (sets > kMostSets) text += "; and " + counted(sets - kMostSets, "more set");
    if (sets > 0)
      warn(column, "has spellings that differ only in letter case, and each set is taken for one level: " +
                       text + ". --exact-levels keeps them apart");
  }

  /// Levels that differ only in accents or a final point are neighbours in the order, as a rule.
  void warn_of_typing_slips(std::size_t column, const std::vector<Level>& levels) const {
    const auto stem = [](const Level& level) {
      return unaccented(level.name.substr(0, level.name.find_last_not_of(".,;") + 1));
    };
    std::vector<std::string> alike;
    for (std::size_t k = 1; k < levels.size(); ++k) {
      if (stem(levels[k]) == stem(levels[k - 1]) && !is_number(levels[k].name))
        alike.insert(alike.end(), {levels[k - 1].name, levels[k].name});
    }
    if (!alike.empty()) warn(column, "has levels that look alike but are kept apart: " + listed(alike));
  }

  void note_equal_numbers(std::size_t column, const std::vector<Level>& levels) const {
    std::vector<std::string> equal;
    for (std::size_t k = 1; k < levels.size() && is_number(levels[k].name); ++k) {
      if (value_key(levels[k].name) != value_key(levels[k - 1].name)) continue;
      if (equal.empty() || equal.back() != levels[k - 1].name) equal.push_back(levels[k - 1].name);
      equal.push_back(levels[k].name);
    }
    if (equal.empty()) return;
    console.note("column " + shown(table_.names()[column]) +
                 " has levels that are equal as numbers, but are kept apart as typed: " + listed(equal));
  }

  void add_terms() {
    std::vector<Variable>& variables = coding_.variables;
    if (coding_.intercept) {
      coding_.coefficients.emplace_back();
    } else {
      // As in R, the levels of the first categorical column then stand in for the intercept.
      const auto first = std::find_if(variables.begin(), variables.end(),
                                      [](const Variable& variable) { return variable.baselines > 0; });
      if (first != variables.end()) first->baselines = 0;
    }
    for (const bool grouped : {false, true}) {
      for (std::size_t v = 0; v < variables.size(); ++v) {
        if (contains(named_.grouped, columns_[v]) == grouped) coding_.add_main_effect(v, grouped);
      }
      for (const auto& [first, second] : named_.pairs) {
        if ((contains(named_.grouped, first) || contains(named_.grouped, second)) == grouped)
          add_interaction(first, second, grouped);
      }
    }
  }

  /// Its coefficients come with the rows that need them.
  void add_interaction(std::size_t first, std::size_t second, bool grouped) {
    for (const std::size_t column : {first, second}) {
      if (!contains(predictors_, column) || table_.holds_features(column)) {
        faults_.add("--interact: column " + shown(table_.names()[column]) +
                    " is not a predictor that can interact");
      }
      if (!contains(columns_, column) || table_.holds_features(column)) return;
    }
    const auto variable = [this](std::size_t column) {
      return static_cast<std::uint32_t>(std::find(columns_.begin(), columns_.end(), column) -
                                        columns_.begin());
    };
    if (first == second && coding_.variables[variable(first)].has_levels()) {
      return faults_.add("--interact: only a column of numbers can be paired with itself, and " +
                         shown(table_.names()[first]) + " has levels");
    }
    coding_.terms.push_back({variable(first), variable(second), grouped});
  }

  void warn(std::size_t column, const std::string& text) const {
    if (complete_) console.warn("column " + shown(table_.names()[column]) + " " + text);
  }

  Rows rows_;
  const Table& table_;
  const Settings& settings_;
  bool complete_;
  Faults& faults_;
  Named named_;
  std::vector<bool> dropped_;
  std::vector<std::size_t> used_;
  std::vector<std::size_t> predictors_;
  std::vector<std::size_t> numeric_;  // The columns that may hold numbers.
  std::vector<std::size_t> columns_;  // Of the variables.
  Coding coding_;
};

}  // namespace

std::vector<std::pair<std::size_t, std::size_t>> interactions_in(const Table& table, const Settings& settings,
                                                                 Faults& faults) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  const auto add = [&](const std::string& text) {
    // A name may itself hold a colon.
    std::size_t colon = text.find(':');
    while (colon < text.rfind(':') && !table.find(text.substr(0, colon))) colon = text.find(':', colon + 1);
    const std::string rest = text.substr(colon + 1);
    if (colon == std::string::npos || (colon != text.find(':') && !table.find(text.substr(0, colon)))) {
      throw Failure("--interact is " + shown(text) + ", but must name two columns, as A:B");
    }
    const std::pair pair{table.named_by("--interact", text.substr(0, colon)),
                         table.named_by("--interact", rest)};
    const auto same = [&pair](const auto& other) {
      return other == pair || other == std::pair(pair.second, pair.first);
    };
    if (std::none_of(pairs.begin(), pairs.end(), same)) pairs.push_back(pair);
  };
  for (const std::string& list : settings.interact) {
    const bool one_pair = std::count(list.begin(), list.end(), ':') == 1;
    for (const std::string& text : one_pair ? std::vector{list} : pieces_of(list, ','))
      faults.attempt([&] { add(text); });
  }
  return pairs;
}

void prepare_table(Table& table, const Settings& settings) {
  table.set_markers(settings.missing);
  Faults said_later;
  const Named named(table, settings, said_later);
  const std::vector<std::size_t> roles =
      table.listed_by("", {settings.label, settings.trials, settings.weights, settings.offset}, said_later);
  const bool only_named = !settings.columns.empty() && !settings.label.empty();
  for (std::size_t j = 0; j < table.names().size(); ++j) {
    if (named.as_category(j) || contains(named.kept, j)) table.keep(j, Column::Keeping::text);
    if (contains(named.ignored, j) || (only_named && !named.wants(j) && !contains(roles, j)))
      table.keep(j, Column::Keeping::nothing);
  }
}

Coding survey(const Table& table, std::size_t count, const Settings& settings, bool complete,
              Faults& faults) {
  return Survey({table, count}, settings, complete, faults).take_coding();
}

}  // namespace logistic
