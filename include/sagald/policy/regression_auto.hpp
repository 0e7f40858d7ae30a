#pragma once

namespace sagald {

struct RegressionAuto;

}  // namespace sagald
