#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "model/family.hpp"
#include "reading/cells.hpp"
#include "settings.hpp"

// The kinds of flag, and the rules that one may carry.
namespace logistic {

/// CLI11's own conversions would read 010 as 8, and -1 as a huge count.
template <class Number>
std::optional<Number> number_in(const std::string& text) {
  if constexpr (std::is_integral_v<Number>) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
    return value;
  } else {
    return plain_number(text);
  }
}

/// CLI11 gives a flag whatever follows it, even another flag.
inline const std::string& checked(const std::string& flag, const std::string& text) {
  if ((text.size() > 2 && text.rfind("--", 0) == 0 && text[2] >= 'a' && text[2] <= 'z') || text == "-h") {
    throw BadUsage(flag + " needs a value, but is followed by " + text + "; write ./" + text +
                   " for a file of that name");
  }
  return text;
}

struct Flag {
  std::string name;
  CLI::Option* option;
  std::vector<Family> families{};  ///< Empty for all.
  bool about_columns = false;
  Conflict conflict = nullptr;

  Flag& only_for(std::vector<Family> those) {
    families = std::move(those);
    return *this;
  }

  /// It means nothing for the synthetic data.
  Flag& needs_file() {
    about_columns = true;
    return *this;
  }

  Flag& needs(const Flag& other) {
    option->needs(other.option);
    return *this;
  }

  /// A resumed run cannot change it.
  Flag& fixed(Conflict check) {
    conflict = check;
    return *this;
  }
};

class Flags {
 public:
  explicit Flags(CLI::App& app) : app_(app) {}

  void heading(const std::string& words) { app_.option_defaults()->group(words); }

  Flag& toggle(const std::string& name, bool& target, const std::string& help) {
    return add(name, app_.add_flag(name, target, help));
  }

  /// One of the flags that settle what would otherwise be detected.
  Flag& answer(const std::string& name, std::optional<bool>& target, bool value, const std::string& help) {
    return add(name, app_.add_flag_callback(
                         name, [&target, value] { target = value; }, help));
  }

  template <class Number, class Target>
  Flag& number(const std::string& name, Target& target, Number least, Number most, const std::string& help,
               const std::string& type = "N") {
    return with_value(name, type, help, [=, &target](const std::string& text) {
      const auto value = number_in<Number>(text);
      if (!value || *value < least || *value > most) {
        std::ostringstream rule;
        rule << (std::is_integral_v<Number> ? "whole number" : "number") << " from " << least << " to "
             << most;
        throw BadUsage(name + " is " + shown(text) + ", but must be a " + rule.str());
      }
      target = *value;
    });
  }

  Flag& text(const std::string& name, std::string& target, const std::string& type, const std::string& help) {
    return with_value(name, type, help, [name, &target](const std::string& text) {
      if (text.empty()) throw BadUsage(name + " is empty");
      target = checked(name, text);
    });
  }

  Flag& mark(const std::string& name, char& target, const std::vector<std::pair<std::string, char>>& choices,
             const std::string& help) {
    std::string words;
    for (const auto& choice : choices) words += (words.empty() ? "" : "|") + choice.first;
    return with_value(name, words, help, [=, &target](const std::string& text) {
      for (const auto& [word, letter] : choices) {
        if (text == word || text == std::string(1, letter)) target = letter;
      }
      if (target == 0) throw BadUsage(name + " is " + shown(text) + ", but must be one of " + words);
    });
  }

  Flag& choice(const std::string& name, std::string& target, const std::vector<std::string>& choices,
               const std::string& help) {
    Flag& flag = text(name, target, CLI::detail::join(choices, "|"), help);
    flag.option->check(CLI::IsMember(choices).description(""));
    return flag;
  }

  /// The flag may be repeated.
  Flag& list(const std::string& name, std::vector<std::string>& target, const std::string& help,
             const std::string& type = "A,B") {
    Flag& flag = with_value(name, type, help, [name, &target](const std::string& text) {
      target.push_back(checked(name, text));
    });
    flag.option->trigger_on_parse();
    return flag;
  }

  /// After parsing: applies the rules of the flags that were given.
  void apply_rules(Settings& settings) const {
    const bool family_known = settings.resume.empty() || !settings.family.empty();
    for (const Flag& flag : flags_) {
      if (flag.option->count() == 0) continue;
      if (flag.conflict != nullptr) settings.fixed_flags.push_back({flag.name, flag.conflict});
      if (flag.about_columns && settings.input.empty() && settings.resume.empty())
        throw BadUsage(flag.name +
                       " describes a model, but no FILE is named; give one, or - to read standard input");
      const auto& families = flag.families;
      if (!family_known || families.empty() ||
          std::find(families.begin(), families.end(), family_named(settings.family)) != families.end())
        continue;
      std::string names;
      for (const Family family : families)
        names += (names.empty() ? "" : " or ") + std::string(traits_of(family).name);
      throw BadUsage(flag.name + " is for --family " + names);
    }
  }

 private:
  Flag& add(const std::string& name, CLI::Option* option) { return flags_.emplace_back(Flag{name, option}); }

  Flag& with_value(const std::string& name, const std::string& type, const std::string& help,
                   const std::function<void(const std::string&)>& take) {
    return add(name, app_.add_option_function<std::string>(name, take, help)->type_name(type));
  }

  CLI::App& app_;
  std::deque<Flag> flags_;
};

}  // namespace logistic
