#pragma once

#include <cmath>
#include <limits>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/rows/row.hpp>

namespace sagald::detail {

/// All of a row but its x, as it is stored. A weight of 0 marks a row that is to be left out.
struct Response {
  double y = 0;
  double weight = 0;
  double offset = 0;
};

inline void require_weight(double weight) {
  require_moderate("weight", weight);
  require(weight >= 0, "weight", weight, "not be negative");
}

template <class Loss>
Response admitted([[maybe_unused]] const Loss& loss, const Response& response) {
  require_weight(response.weight);
  if constexpr (kDeclares<Loss, AdmitsCall>) {
    if (!loss.admits(response.y, response.weight, response.offset)) return {};
  }
  require_moderate("offset", response.offset);
  return response;
}

/// Throws `InvalidArgument`, or what the loss throws, unless the row is one that the loss takes.
template <class Loss>
Response checked_response(const Loss& loss, double y, const RowOptions& options) {
  require_moderate("y", y);
  if constexpr (kDetected<LabelCall, Loss>) y = loss.label(y);
  return admitted(loss, {y, options.weight, options.offset});
}

template <class Loss>
Response checked_response(const Loss& loss, const Binomial& count, const RowOptions& options) {
  static_assert(kTakesBinomial<Loss>,
                "sagald: `Binomial` needs a logistic regression, or a loss with `Self` and `kBinomial`");
  require_moderate("trials", count.trials);
  require(count.trials >= 0 && count.trials == std::floor(count.trials), "trials", count.trials,
          "be a whole number, 0 or more");
  require(count.successes >= 0 && count.successes <= count.trials &&
              count.successes == std::floor(count.successes),
          "successes", count.successes, "be a whole number from 0 to trials");
  require_weight(options.weight);
  const double share = count.trials > 0 ? count.successes / count.trials : 0;
  return admitted(loss, {share, options.weight * count.trials, options.offset});
}

/// The same checks, for a row out of a checkpoint. Its label has been through `label` already, and only a
/// loss that declares itself is known to take that again.
template <class Loss>
void require_stored(const Loss& loss, Response response) {
  if constexpr (kTakesBinomial<Loss>) {
    require(response.y >= 0 && response.y <= 1, "y", response.y, "lie between 0 and 1");
  } else if constexpr (kDeclares<Loss, LabelCall>) {
    require_moderate("y", loss.label(response.y));
  } else if constexpr (!kDetected<LabelCall, Loss>) {
    require_moderate("y", response.y);
  }
  require_positive("weight", response.weight);
  require_moderate("offset", response.offset);
  // Forgetting may have rounded a weight that was at its limit upwards.
  response.weight *= 1 - 2 * std::numeric_limits<double>::epsilon();
  admitted(loss, response);
}

}  // namespace sagald::detail
