#pragma once

#include <string>
#include <vector>

#include "reporting/console.hpp"

// The looks of a page, and the parts that it is made of.
namespace logistic {

inline constexpr const char* kReportHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1080px;
       margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin: 2em 0 .2em } p, dt { color: #525c6b }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2em 1.2em } dd { margin: 0 }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0 .7em; height: 26px; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #9aa3b0 } tbody tr:nth-child(even) { background: #f4f6f9 }
th:first-child, td:first-child { text-align: left; white-space: normal; overflow-wrap: break-word;
                                 min-width: 6em; max-width: 18em }
.poor { color: #a8200d; font-weight: 600 }
.warning { color: #1c2430; background: #fff4e0; border-left: 4px solid #d98200; padding: .5em .8em }
.panels { display: flex; flex-wrap: wrap; gap: 14px 10px; align-items: flex-start }
figure { margin: 0; width: 244px }
figcaption { font-size: 13px; font-weight: 600; white-space: nowrap; overflow: hidden; text-overflow: ellipsis }
svg { display: block } text { font-size: 11px; font-weight: 400; fill: #525c6b }
.middle { text-anchor: middle } .end { text-anchor: end } polyline { fill: none } circle { fill: #14467d }
.grid { stroke: #e0e4ea } .zero { stroke: #7d8795 } .bar { stroke: #5b94d1; stroke-width: 3 }
.seen { stroke: #d5dae1; stroke-width: 14 } .beyond { fill: #5b94d1 } .band { fill: #5b94d1; opacity: .35 }
.median { stroke: #14467d; stroke-width: 1.5 }
</style>
)";

inline std::string element(const std::string& tag, const std::string& html, const std::string& kind = "") {
  return "<" + tag + (kind.empty() ? "" : " class=\"" + kind + "\"") + ">" + html + "</" + tag + ">";
}

inline std::string number_cell(const char* format, double value, bool poor = false) {
  return element("td", formatted(format, value), poor ? "poor" : "");
}

inline std::string html_table(const std::vector<std::string>& headings,
                              const std::vector<std::string>& rows) {
  std::string head;
  std::string body;
  for (const std::string& heading : headings) head += element("th", heading);
  for (const std::string& row : rows) body += element("tr", row) + "\n";
  return element("div", element("table", element("thead", element("tr", head)) + element("tbody", body)),
                 "scroll");
}

inline std::string section(const std::string& title, const std::string& words, const std::string& html) {
  return element("h2", title) + element("p", words) + html + "\n";
}

}  // namespace logistic
