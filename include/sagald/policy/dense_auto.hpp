#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/contract.hpp>
#include <sagald/detail/chain.hpp>
#include <sagald/detail/energy/noise/cache.hpp>
#include <sagald/policy/regression_auto.hpp>
#include <type_traits>

namespace sagald {

/// The default policy: `RegressionAuto` for a regression, `SparseAuto` for a sparse one, `OracleAuto` for any
/// other model.
struct Auto {};

template <class Loss>
class Regression;

namespace detail {

struct IdlePart {
  template <class... Arguments>
  static void update(const Arguments&... /*arguments*/) {}
  template <class... Arguments>
  static void run(const Arguments&... /*arguments*/) {}
};

/// Stands in after a failed assertion, so that its message stands alone.
using IdlePolicy = Policy<NoReset, IdlePart, OneStep, IdlePart>;

/// What `Auto` means for a model. policy/auto.hpp adds the other kinds, as specialisations on `void`.
template <class Model, class Void = void>
struct DefaultPolicy {
  static_assert(!std::is_void_v<Void>,
                "sagald: <sagald/dense.hpp> has the dense regressions alone; for this model include "
                "<sagald/sagald.hpp>");
  using Type = IdlePolicy;
};

template <class Loss>
struct DefaultPolicy<Regression<Loss>, void> {
  using Type =
      std::conditional_t<kIsLoss<Loss>, std::conditional_t<kLearnsNoise<Loss>, NoiseAuto, RegressionAuto>,
                         IdlePolicy>;
};

template <class Chosen>
struct ChosenPolicy {
  using Type = Chosen;
};

template <class Model, class Chosen>
using ResolvedPolicy = typename std::conditional_t<std::is_same_v<Chosen, Auto>, DefaultPolicy<Model>,
                                                   ChosenPolicy<Chosen>>::Type;

template <class Model, class Chosen>
using ChainFor = Chain<Model, ResolvedPolicy<Model, Chosen>>;

template <class Model, class Chosen>
ResolvedPolicy<Model, Chosen> resolve([[maybe_unused]] Chosen policy) {
  if constexpr (std::is_same_v<Chosen, Auto>) {
    return {};
  } else {
    return policy;
  }
}

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
