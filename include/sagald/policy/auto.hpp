#pragma once

#include <sagald/contract.hpp>
#include <sagald/policy/oracle_auto.hpp>
#include <sagald/policy/regression_auto.hpp>
#include <type_traits>

namespace sagald {

/// The default policy: `RegressionAuto` for a regression, `OracleAuto` for any other model.
struct Auto {};

namespace detail {

template <class Model, class Chosen>
using ResolvedPolicy =
    std::conditional_t<std::is_same_v<Chosen, Auto>,
                       std::conditional_t<kIsRegression<Model>, RegressionAuto, OracleAuto>, Chosen>;

}  // namespace detail
}  // namespace sagald
