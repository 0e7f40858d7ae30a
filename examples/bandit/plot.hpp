#pragma once

#include <Eigen/Core>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "regret.hpp"

/// Has gnuplot draw up to four curves, each in a band of one standard error.
inline void plot_regret(const std::string& path, const std::vector<RegretCurve>& curves) {
  std::ostringstream script;
  script << "set terminal pngcairo size 1200,650 font 'sans,16' background 'white'\nset output '";
  for (const char letter : std::filesystem::absolute(path).string()) {
    if (letter == '\n') throw std::invalid_argument("the plot's name holds a line break");
    script << (letter == '\'' ? "'" : "") << letter;
  }
  script << "'\nset xlabel 'round'\nset ylabel 'mean regret'\nset key top left Left reverse\nset border 3\n"
            "set tics nomirror out\nset grid lc '#e2e2e2' lt 1\n$curves << END\n";
  std::string names;
  for (const RegretCurve& curve : curves) {
    names += " '" + curve.name + "'";
    for (Eigen::Index point = 1; point <= 200; ++point) {
      const Eigen::Index t = point * (curve.mean.size() - 1) / 200;
      script << t + 1 << ' ' << curve.mean[t] << ' ' << curve.error[t] << '\n';
    }
    script << "\n\n";
  }
  script << "END\nlast = " << curves.size() - 1 << "\nnames = \"" << names << "\"\n"
         << "colour(i) = word('#0072b2 #009e73 #d55e00 #cc79a7', i + 1)\n"
            "plot for [i = 0:last] $curves index i using 1:($2 - $3):($2 + $3) with filledcurves "
            "fs transparent solid 0.2 noborder lc rgb colour(i) notitle, "
            "for [i = 0:last] $curves index i with lines lw 3 lc rgb colour(i) title word(names, i + 1)\n";

  std::signal(SIGPIPE, SIG_IGN);  // A missing gnuplot then shows as a failed write.
  std::FILE* gnuplot = popen("gnuplot", "w");
  const bool written = gnuplot != nullptr && std::fputs(script.str().c_str(), gnuplot) >= 0;
  if (gnuplot == nullptr || pclose(gnuplot) != 0 || !written) {
    throw std::runtime_error("gnuplot could not draw " + path);
  }
}
