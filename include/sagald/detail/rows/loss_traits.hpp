#pragma once

#include <sagald/contract.hpp>
#include <type_traits>
#include <utility>

// What a loss says of itself through its optional members; docs/models.md has their meanings.

namespace sagald::detail {

template <class Model>
using LossOf = std::decay_t<decltype(std::declval<const Model&>().loss())>;

template <class Loss>
using OwnMembers = std::enable_if_t<std::is_same_v<typename Loss::Self, Loss>>;

/// Optional members count only in the class that `Self` names. One derived from it, with another `value`,
/// would otherwise inherit claims that are false of it.
template <class Loss, template <class...> class Member>
inline constexpr bool kDeclares =
    std::conjunction_v<Detector<void, OwnMembers, Loss>, Detector<void, Member, Loss>>;

template <class Loss>
using QuadraticFlag = std::enable_if_t<Loss::kQuadratic>;
template <class Loss>
using LinearInLabelFlag = std::enable_if_t<Loss::kLinearInLabel>;
template <class Loss>
using BinomialFlag = std::enable_if_t<Loss::kBinomial>;
template <class Loss>
using LearnsNoiseFlag = std::enable_if_t<Loss::kLearnsNoise>;
template <class Loss>
using ValuesCall = decltype(std::declval<const Loss&>().values(Lanes(), Lanes()));
template <class Loss>
using SlopesCall = decltype(std::declval<const Loss&>().slopes(Lanes(), Lanes()));
template <class Loss>
using CurvaturesCall = decltype(std::declval<const Loss&>().curvatures(Lanes(), Lanes()));
template <class Loss>
using WallCalls =
    decltype(std::declval<const Loss&>().wall_room(Lanes(), std::declval<const Loss&>().wall_label(Lanes())));
template <class Loss>
using AdmitsCall = decltype(std::declval<const Loss&>().admits(0.0, 0.0, 0.0));

template <class Loss>
inline constexpr bool kIsQuadratic = kDeclares<Loss, QuadraticFlag>;
template <class Loss>
inline constexpr bool kIsLinearInLabel = kDeclares<Loss, LinearInLabelFlag>;
template <class Loss>
inline constexpr bool kTakesBinomial = kDeclares<Loss, BinomialFlag>;
template <class Loss>
inline constexpr bool kLearnsNoise = kDeclares<Loss, LearnsNoiseFlag>;
template <class Loss>
inline constexpr bool kHasWall = kDeclares<Loss, WallCalls>;

}  // namespace sagald::detail
