#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace sagald::bench {

using Cells = std::vector<std::string>;

inline std::string fixed(double value, int decimals) {
  std::ostringstream out;
  out << std::fixed << std::setprecision(decimals) << value;
  std::string text = out.str();
  for (std::size_t end = std::min(text.find('.'), text.size()); end > 3 && value > 0; end -= 3) {
    text.insert(end - 3, ",");
  }
  return text;
}

template <class Count>
std::string whole(Count count) {
  return fixed(static_cast<double>(count), 0);
}

/// Two significant digits below 1, and three or more from there.
inline std::string figure(double value) {
  if (!(value > 0 && std::isfinite(value))) return fixed(value, 0);
  const int magnitude = static_cast<int>(std::floor(std::log10(value)));
  return fixed(value, std::max(0, (value < 1 ? 1 : 2) - magnitude));
}

/// A ratio that should be at most `limit`.
inline std::string against(double ratio, double limit) {
  return figure(ratio) + (ratio <= limit ? "" : ", **missed**");
}

/// One line of a Markdown table, shown at once, since the next may take a while.
inline void print_row(const Cells& cells) {
  for (const std::string& cell : cells) std::cout << "| " << cell << ' ';
  std::cout << '|' << std::endl;
}

inline void start_table(const std::string& title, const Cells& header) {
  std::cout << '\n' << title << "\n\n";
  print_row(header);
  std::cout << "|---";
  for (std::size_t i = 1; i < header.size(); ++i) std::cout << "|--:";
  std::cout << '|' << std::endl;
}

/// A data file for gnuplot: named series, each line starting with its series' name.
class PlotData {
 public:
  explicit PlotData(const std::string& path) : path_(path), out_(path) {}

  void next_series() { out_ << "\n\n"; }

  void add(const std::string& name, const std::vector<double>& values) {
    out_ << std::quoted(name);
    for (const double value : values) out_ << ' ' << value;
    if (!(out_ << std::endl)) throw std::runtime_error("cannot write " + path_);
  }

 private:
  std::string path_;
  std::ofstream out_;
};

}  // namespace sagald::bench
