#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/checking/gradients.hpp>
#include <sagald/detail/checking/losses.hpp>
#include <sagald/detail/checking/vector_losses.hpp>
#include <sagald/offline_tempered.hpp>
#include <string>
#include <utility>
#include <vector>

// Finds where to check a model, though its faults may keep the sampler from telling.
namespace sagald::detail::checking {

inline constexpr std::size_t kPoints = 16;

template <class Model>
inline constexpr bool kHasLoss = kIsRegression<Model>;
template <class Loss>
inline constexpr bool kHasLoss<SparseRegression<Loss>> = kIsLoss<Loss>;

/// Lends a user's model to a sampler, for it may be large or have no copy.
template <class Model>
struct Borrowed {
  [[nodiscard]] Eigen::Index dimension() const { return static_cast<Eigen::Index>(model->dimension()); }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(model->size()); }
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    model->prior_gradient(theta, out);
  }
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    model->gradient(k, theta, out);
  }

  const Model* model;
};

struct Draws {
  std::vector<Eigen::VectorXd> points;
  bool healthy = false;
  std::string error;  ///< What the sampler threw, if anything.
};

/// Stops at a draw that is not healthy, since a wrong model can make each one very slow.
template <class Model>
Draws draw_points(Model model, const Eigen::VectorXd& start) {
  Draws draws;
  try {
    OfflineTempered<Model> sampler(std::move(model));
    if (start.size() > 0) sampler.set_position(start);
    while (draws.points.size() < kPoints && (draws.points.size() < 2 || sampler.statistics().healthy()))
      draws.points.push_back(sampler.draw());
    draws.healthy = sampler.statistics().unhealthy_draws == 0;
  } catch (const Error& error) {
    draws.error = error.what();
  }
  return draws;
}

/// Calls `check(points)` ever further from `centre`, until it finds a fault.
template <class Check>
void search_outwards(const Eigen::VectorXd& centre, const Eigen::VectorXd& scales, const Faults& faults,
                     const Check& check) {
  Random random;
  for (const double reach : {1.0, 4.0, 16.0, 64.0}) {
    if (!faults.texts().empty()) return;
    std::vector<Eigen::VectorXd> points(kPoints, centre);
    for (std::size_t i = 1; i < kPoints; ++i) {
      for (Eigen::Index j = 0; j < centre.size(); ++j) points[i][j] += reach * scales[j] * random.normal();
    }
    check(points);
  }
}

/// The scales at which each coefficient's share of a predictor is at most about 1 / sqrt(its row's length).
template <class Loss>
Eigen::VectorXd unit_scales(const Regression<Loss>& model) {
  Eigen::VectorXd scales = Eigen::VectorXd::Zero(draw_size(model));
  RowReader read;
  for (std::size_t k = 0; k < model.size(); ++k) {
    const StoredRow row = read(model, k);
    for (Eigen::Index j = 0; j < row.x.size(); ++j) scales[j] = std::max(scales[j], std::abs(row.x[j]));
  }
  for (double& scale : scales)
    scale = scale > 0 ? 1 / (scale * std::sqrt(static_cast<double>(scales.size()))) : 0;
  return scales;
}

template <class Loss>
Eigen::VectorXd unit_scales(const SparseRegression<Loss>& model) {
  const auto& design = sparse::DesignAccess::of(model);
  Eigen::VectorXd scales = Eigen::VectorXd::Zero(model.dimension());
  for (sparse::RowNumber k = design.first(); k < design.end(); ++k) {
    const double root = std::sqrt(static_cast<double>(design.cells(k).count));
    for (const sparse::Cell& cell : design.cells(k))
      scales[cell.id] = std::max(scales[cell.id], std::abs(cell.value) * root);
  }
  for (double& scale : scales) scale = scale > 0 ? 1 / scale : 0;
  return scales;
}

template <class Model>
std::vector<std::string> find_faults(const Model& model, const Eigen::VectorXd& start) {
  if (start.size() > 0) require_vector("start", start, draw_size(model));
  Faults faults;
  Draws draws;
  if constexpr (kHasLoss<Model> || kIsVectorRegression<Model>) {
    draws = draw_points(model, start);
  } else {
    draws = draw_points(Borrowed<Model>{&model}, start);
  }
  Eigen::VectorXd origin = start;
  resize_keeping(origin, draw_size(model));
  if constexpr (kIsVectorRegression<Model>) {
    const Parameters& parameters = Access::parameters(model);
    start.size() > 0 ? parameters.from_draw("start", origin) : parameters.set_origin(origin);
    for (Eigen::VectorXd& point : draws.points) parameters.from_draw("a draw", point);
  }

  // The draws of a wrong model may run off to where its terms are flat, and show nothing.
  const auto search = [&](const auto& scales_at, const auto& check) {
    if (!draws.points.empty()) {
      const Eigen::VectorXd scales = scales_at(draws.points.back());
      check(draws.points);
      if (!draws.error.empty()) search_outwards(draws.points.back(), scales, faults, check);
    }
    if (!draws.healthy && faults.texts().empty()) search_outwards(origin, scales_at(origin), faults, check);
  };
  if constexpr (kHasLoss<Model>) {
    search([scales = unit_scales(model)](const Eigen::VectorXd& /*theta*/) { return scales; },
           [&](const auto& points) { check_rows(model, points, faults); });
  } else if constexpr (kIsVectorRegression<Model>) {
    GradientCheck check(model, faults, excused_entries(model));
    search([&](const Eigen::VectorXd& theta) { return check.find_scales(theta); },
           [&](const auto& points) {
             check_slopes(model, points, faults);
             check.run(points);
           });
  } else {
    GradientCheck check(model, faults);
    search([&](const Eigen::VectorXd& theta) { return check.find_scales(theta); },
           [&](const auto& points) { check.run(points); });
  }
  std::vector<std::string> texts = faults.texts();
  if (texts.empty() && !draws.error.empty()) texts.push_back("the sampler stopped: " + draws.error);
  return texts;
}

}  // namespace sagald::detail::checking
