#pragma once

#include <string_view>

namespace sagald::detail {

/// The one place that states the version: CMakeLists.txt reads it from here.
inline constexpr std::string_view kRelease = "0.3.0";

}  // namespace sagald::detail
