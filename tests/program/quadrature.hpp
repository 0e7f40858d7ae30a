#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace program {

struct Exact {
  double mean = 0;
  double sd = 0;
};

/// The moments of two quantities, by the midpoint rule over these ranges.
template <class LogDensity>
std::array<Exact, 2> moments_on_grid(std::array<double, 2> first, std::array<double, 2> second,
                                     const LogDensity& log_density) {
  constexpr int kSteps = 200;
  const auto at = [](const std::array<double, 2>& range, int i) {
    return range[0] + (i + 0.5) * (range[1] - range[0]) / kSteps;
  };
  const double typical = log_density(at(first, kSteps / 2), at(second, kSteps / 2));
  double mass = 0;
  std::array<Exact, 2> moments{};
  for (int i = 0; i < kSteps * kSteps; ++i) {
    const std::array<double, 2> point = {at(first, i / kSteps), at(second, i % kSteps)};
    const double density = std::exp(log_density(point[0], point[1]) - typical);
    mass += density;
    for (std::size_t k = 0; k < 2; ++k) {
      moments[k].mean += density * point[k];
      moments[k].sd += density * point[k] * point[k];
    }
  }
  for (auto& [mean, sd] : moments) {
    mean /= mass;
    sd = std::sqrt(sd / mass - mean * mean);
  }
  return moments;
}

}  // namespace program
