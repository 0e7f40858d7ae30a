#include "coding/survey.hpp"

#include <algorithm>
#include <optional>

#include "coding/column_kind.hpp"
#include "coding/label.hpp"
#include "coding/named.hpp"
#include "coding/spellings.hpp"
#include "reporting/console.hpp"

namespace logistic {
namespace {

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
    coding_.label_weights = table_.label_weights;
    coding_.relative_weights = settings.relative_weights;
  }

  Coding take_coding() {
    if (rows_.count == 0) give_up(table_.file() + " has no rows of data");
    assign_roles();
    coding_.decimal = settings_.decimal;
    if (coding_.decimal == 0 && !faults_.attempt([&] {
          coding_.decimal = find_decimal(rows_, with_numbered_classes(numeric_, rows_, coding_));
        })) {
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

  void claim(const std::string& flag, std::size_t column, std::string& name, bool number) {
    if (contains(named_.ignored, column) || named_.in_group(column) || contains(used_, column)) {
      throw Failure("column " + shown(table_.names()[column]) + " cannot serve as " + flag +
                    " and be named by another flag too");
    }
    if (table_.holds_features(column)) throw Failure("the features cannot serve as " + flag);
    name = table_.names()[column];
    used_.push_back(column);
    if (number) numeric_.push_back(column);
  }

  void claim_label() {
    const Labels labels = coding_.traits().labels;
    const bool binary = labels == Labels::binary && settings_.trials.empty();
    const std::size_t column =
        settings_.label.empty() ? guess_label(rows_, binary) : table_.named_by("--label", settings_.label);
    coding_.shares =
        binary && !settings_.weights.empty() && settings_.positive.empty() && are_shares(rows_, column);
    claim("--label", column, coding_.label, coding_.shares || (!binary && labels != Labels::classes));
  }

  void assign_roles() {
    for (const Role& role : kRoles) {
      faults_.attempt([&] {
        const std::string& given = settings_.*role.given;
        if (role.is_label()) return claim_label();
        if (!given.empty()) claim(role.flag, table_.named_by(role.flag, given), coding_.*role.column, true);
      });
    }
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
    for (const Role& role : kRoles) {
      std::string& name = coding_.*role.column;
      const bool sound = name.empty() || faults_.attempt([&] {
        const std::size_t column = *table_.find(name);
        if (contains(numeric_, column)) {
          check_numbers(rows_, column, coding_.decimal, false);
        } else if (coding_.family == Family::logistic) {
          take_two_classes(column);
        } else {
          take_classes(column);
        }
      });
      if (!sound) name.clear();
    }
    if (coding_.traits().labels == Labels::classes && coding_.classes.size() == 1) {
      give_up(table_.file() + ": the label " + shown(coding_.label) + " is " + shown(coding_.classes[0]) +
              " in every row, and a model needs two values; list all that it can have with " +
              classes_flag(coding_.family) + " A,B,C");
    }
  }

  void take_two_classes(std::size_t column) {
    const Classes classes = find_classes(rows_, column, settings_.positive);
    coding_.negative = classes.negative;
    coding_.positive = classes.positive;
    if (levels_of(rows_, column, Matching::any_case_or_number, dropped_).size() < 2)
      warn(column, "has the same value in every row, so the data cannot tell the two classes apart");
  }

  void take_classes(std::size_t column) {
    const bool exact = settings_.exact_levels && !table_.holds_features();
    const std::vector<Level> levels = levels_of(
        rows_, column, exact ? Matching::exact : Matching::any_case_or_number, dropped_, coding_.decimal);
    coding_.classes = list_classes(table_, column, levels, settings_);
    if (settings_.classes.empty()) check_class_count(coding_, levels, complete_);
    if (!complete_) return;
    if (settings_.classes.empty()) note_odd_classes(coding_.label, levels);
    warn_of_merged_spellings(coding_.label, levels);
    warn_of_typing_slips(coding_.label, levels);
  }

  void add_variable(std::size_t column) {
    Variable variable;
    variable.name = table_.names()[column];
    static_cast<void>(table_.find(variable.name));  // Refuses a name that is repeated.
    variable.kind = table_.holds_features(column) ? Kind::features
                    : named_.as_category(column)  ? Kind::category
                                                  : kind_of(rows_, column, coding_.decimal, complete_);
    if (!variable.has_levels()) settle_format(rows_, column, settings_, coding_.decimal, complete_, variable);
    if (variable.kind == Kind::number) {
      if (complete_ && is_numeric_identifier(rows_, column, coding_.decimal)) {
        warn(column, "looks like an identifier, but is used as a number; " + ignore_advice(variable.name));
      }
    } else if (variable.kind == Kind::date) {
      console.note("column " + shown(variable.name) +
                   " holds dates, which are read as a number of days since 1899-12-30, as in a spreadsheet");
    } else {
      const std::vector<Level> levels = levels_of(rows_, column, coding_.matching, dropped_);
      if (variable.kind == Kind::category) check_levels(column, levels);
      variable.levels = names_of(levels);
      const bool fixed = named_.has_main_effect(column) && !contains(named_.grouped, column);
      variable.baselines = variable.kind == Kind::category && fixed ? 1 : 0;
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
    warn_of_merged_spellings(name, levels);
    warn_of_typing_slips(name, levels);
    note_equal_numbers(name, levels);
    const auto has_unit = [](const Level& level) {
      return is_nearly_number(level.name) && !is_number(level.name);
    };
    if (!named_.as_category(column) && levels.size() > 2 &&
        std::all_of(levels.begin(), levels.end(), has_unit)) {
      console.note("column " + shown(name) + " is read as categories, such as " + shown(levels[0].name) +
                   "; if they are amounts, take the unit out of the cells");
    }
    if (levels.size() == 1 && named_.has_main_effect(column))
      warn(column, "has one value only, and so says nothing about the label");
    if (levels.size() > kManyLevels && !named_.in_group(column) && coding_.traits().has_sparse_form) {
      console.note("column " + shown(name) + " has " + counted(levels.size(), "level") +
                   ", each with a coefficient under the fixed prior; if they are ids, --group " +
                   as_argument(name) + " learns their scale and lets them borrow strength");
    }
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
        if (named_.has_main_effect(columns_[v]) && contains(named_.grouped, columns_[v]) == grouped)
          coding_.add_main_effect(v, grouped);
      }
      for (const auto& [first, second] : grouped ? named_.grouped_pairs : std::vector<Pair>())
        add_pair("--group", first, second, true);
      for (const auto& [first, second] : named_.interactions) {
        if ((contains(named_.grouped, first) || contains(named_.grouped, second)) == grouped)
          add_pair("--interact", first, second, grouped);
      }
    }
  }

  /// Its coefficients come with the rows that need them.
  void add_pair(const std::string& flag, std::size_t first, std::size_t second, bool grouped) {
    for (const std::size_t column : {first, second}) {
      if (!contains(predictors_, column) || table_.holds_features(column)) {
        faults_.add(flag + ": column " + shown(table_.names()[column]) +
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
    if (complete_) warn_of_column(table_.names()[column], text);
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

void prepare_table(Table& table, const Settings& settings) {
  table.set_markers(settings.missing);
  Faults said_later;
  const Named named(table, settings, said_later);
  std::vector<std::string> given;
  for (const Role& role : kRoles) given.push_back(settings.*role.given);
  const std::vector<std::size_t> roles = table.listed_by("", given, said_later);
  if (traits_of(family_named(settings.family)).labels == Labels::classes) {
    said_later.attempt([&] {
      table.keep(settings.label.empty() ? guess_label({table, 0}, false) : table.named_by("", settings.label),
                 Column::Keeping::text);
    });
  }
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
