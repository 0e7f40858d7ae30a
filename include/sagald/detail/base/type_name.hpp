#pragma once

#include <sagald/detail/base/detect.hpp>
#include <string>
#include <string_view>

// The names by which a checkpoint says what it holds. They are part of the format: a library class that is
// renamed must keep its old name in `kCheckpointName`.

namespace sagald::detail {

/// `a::B<c>::D<e>` as `D`: compilers spell scopes and template arguments differently, but agree on this much.
inline std::string bare_name(std::string_view type) {
  std::string name;
  int depth = 0;
  for (const char letter : type) {
    if (letter == '<' || letter == '(') ++depth;
    if (depth == 0) name += letter;
    if (depth == 0 && (letter == ':' || letter == ' ')) name.clear();
    if (letter == '>' || letter == ')') --depth;
  }
  return name;
}

// In a namespace that holds no class, for g++ leaves out a scope that a type shares with the function.
namespace spelling {

/// The compiler's spelling of this function, which holds that of `T`. Unlike `typeid`, it needs no RTTI.
template <class T>
const char* signature() {
#if defined(_MSC_VER) && !defined(__clang__)
  return __FUNCSIG__;
#else
  return __PRETTY_FUNCTION__;
#endif
}

}  // namespace spelling

using spelling::signature;

template <class T>
using ChosenName = decltype(std::string(T::kCheckpointName));

template <class T>
std::string type_name() {
  if constexpr (kDetected<ChosenName, T>) {
    return std::string(T::kCheckpointName);
  } else {
    constexpr std::string_view kProbe = "double";
    const std::string_view known = signature<double>();
    const std::string_view wanted = signature<T>();
    return bare_name(wanted.substr(known.find(kProbe), wanted.size() + kProbe.size() - known.size()));
  }
}

/// Set for a bundle of parts that goes by one name, so that a later release is free to build it of others.
template <class Parts>
inline constexpr const char* kPolicyName = nullptr;

}  // namespace sagald::detail
