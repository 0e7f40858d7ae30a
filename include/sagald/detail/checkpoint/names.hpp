#pragma once

#include <sagald/contract.hpp>
#include <sagald/models/regression.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <sagald/policy/auto.hpp>
#include <sagald/saga_ld.hpp>
#include <string>
#include <string_view>
#include <type_traits>

// The names by which a checkpoint says what it holds. They are part of the format: a library class that is
// renamed must keep its old name in `kCheckpointName`.
namespace sagald::detail::checkpoint {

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

/// The compiler's spelling of this function, which holds that of `T`. Unlike `typeid`, it needs no RTTI.
template <class T>
const char* signature() {
#if defined(_MSC_VER) && !defined(__clang__)
  return __FUNCSIG__;
#else
  return __PRETTY_FUNCTION__;
#endif
}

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

template <class Model, class Policy>
std::string sampler_name(const SagaLD<Model, Policy>& /*sampler*/) {
  return "SagaLD";
}

template <class Model, class Policy>
std::string sampler_name(const OnlineSagaLD<Model, Policy>& /*sampler*/) {
  return "OnlineSagaLD";
}

template <class Model, class Policy>
std::string sampler_name(const OfflineTempered<Model, Policy>& /*sampler*/) {
  return "OfflineTempered";
}

template <class Model>
std::string model_name(const Model& /*model*/) {
  return type_name<Model>();
}

template <class Loss>
std::string model_name(const Regression<Loss>& /*model*/) {
  return "Regression<" + type_name<Loss>() + ">";
}

/// `Auto` goes by its own names, so that a later release is free to build it of other parts.
template <class Parts>
std::string policy_name(const Parts& parts) {
  if constexpr (std::is_same_v<Parts, RegressionAuto>) {
    return "RegressionAuto";
  } else if constexpr (std::is_same_v<Parts, OracleAuto>) {
    return "OracleAuto";
  } else {
    return "Policy<" + type_name<decltype(parts.reset)>() + ", " + type_name<decltype(parts.cache)>() + ", " +
           type_name<decltype(parts.schedule)>() + ", " + type_name<decltype(parts.step)>() + ">";
  }
}

}  // namespace sagald::detail::checkpoint
