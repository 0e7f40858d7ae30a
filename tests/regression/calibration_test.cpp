#include "support/calibration.hpp"

#include <sagald/sagald.hpp>

#include "support/catch.hpp"

namespace sagald::testing {

TEST_CASE("the truth's rank among the draws is uniform, all along the stream", "[slow]") {
  CHECK(calibration_off(LogisticLoss(), LogisticRegression(4, 1.0), {1, 5, 30, 150, 600}, 2000) < 3.5);
}

TEST_CASE("so it is straight after an unusual row, with correlated columns", "[slow]") {
  CHECK(streaming_calibration_off<LogisticRegression>(3000) < 3.5);
  CHECK(streaming_calibration_off<GradientsOnly<LogisticLoss>>(1000) < 3.5);
}

TEST_CASE("the ranks show a prior that is a third too narrow", "[slow]") {
  CHECK(calibration_off(LogisticLoss(), LogisticRegression(4, 0.67), {1, 5}, 2000) > 3.5);
}

}  // namespace sagald::testing
