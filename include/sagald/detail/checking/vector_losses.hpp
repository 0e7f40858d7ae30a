#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/detail/checking/faults.hpp>
#include <sagald/detail/rows/lone_term.hpp>
#include <string>
#include <vector>

// What a vector regression is checked for, besides what any model with gradients is.
namespace sagald::detail::checking {

/// The entries of θ that feed a predictor in which the loss says that it is not convex.
template <class Model>
std::vector<Eigen::Index> excused_entries([[maybe_unused]] const Model& model) {
  std::vector<Eigen::Index> entries;
  if constexpr (kDetected<ConvexInCall, LossOf<Model>>) {
    const Parameters& parameters = Access::parameters(model);
    for (Eigen::Index j = 0; j < model.dimension(); ++j) {
      const Eigen::Index shared = j - parameters.first_shared();
      if (!model.loss().convex_in(shared < 0 ? j / model.features() : parameters.layout().linear + shared))
        entries.push_back(j);
    }
  }
  return entries;
}

/// Holds a term's slopes to those that follow from its value, and that to being a number.
template <class Model>
void check_slopes(const Model& model, std::size_t k, const Eigen::VectorXd& theta, Faults& faults) {
  constexpr double kRelative = 1e-6;
  constexpr double kRounding = 1e-13;  // Of the value, whose terms may cancel in its derivatives.
  const LoneTerm term(model, k, theta);
  const double y = term.response().y;
  const double value = find_values(model.loss(), term.z, y)[0];
  const auto where = [&] { return ", at z[0] = " + brief(term.z.at(0)[0]) + " and y = " + brief(y); };
  if (std::isnan(value)) faults.add(Faults::not_a_number, k, [&] { return "value is NaN" + where(); });
  const TermSpace derived(0, term.z.size, term.z.shared_size);
  derive_slopes(model.loss(), term.z, y, derived.slopes);
  for (Eigen::Index i = 0; i < term.z.all(); ++i) {
    const double claimed = term.slopes.at(i)[0];
    const double found = derived.slopes.at(i)[0];
    if (!(std::abs(claimed - found) > kRelative * (1 + std::abs(found)) + kRounding * std::abs(value)))
      continue;
    faults.add(Faults::slope, k, [&] {
      const std::string name =
          i < term.z.size ? element_name("z", i) : "z.shared(" + std::to_string(i - term.z.size) + ")";
      return "its slope in " + name + " is " + brief(claimed) + ", but value changes at the rate " +
             brief(found) + where();
    });
  }
}

template <class Model>
void check_slopes(const Model& model, const std::vector<Eigen::VectorXd>& points, Faults& faults) {
  constexpr double kOperationsAPass = 300;
  const PredictorLayout& layout = Access::parameters(model).layout();
  const auto passes = static_cast<double>(layout.linear + layout.shared);
  Eigen::VectorXd gradient;
  visit_evenly(model.size(), points.size(), kOperationsAPass * passes * passes,
               [&](std::size_t k, std::size_t i) {
                 model.prior_gradient(points[i], gradient);
                 if (all_finite(gradient)) check_slopes(model, k, points[i], faults);
               });
}

}  // namespace sagald::detail::checking
