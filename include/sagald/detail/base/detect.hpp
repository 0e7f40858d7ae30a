#pragma once

#include <type_traits>

namespace sagald::detail {

template <class Void, template <class...> class Expression, class... Args>
struct Detector : std::false_type {};

template <template <class...> class Expression, class... Args>
struct Detector<std::void_t<Expression<Args...>>, Expression, Args...> : std::true_type {};

/// Whether `Expression<Args...>` is well formed.
template <template <class...> class Expression, class... Args>
inline constexpr bool kDetected = Detector<void, Expression, Args...>::value;

}  // namespace sagald::detail
