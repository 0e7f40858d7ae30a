#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <istream>
#include <ostream>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/checkpoint/names.hpp>
#include <sagald/detail/checkpoint/reader.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <type_traits>
#include <utility>

// How one model, loss or policy part goes into a checkpoint and comes out of it.
namespace sagald::detail::checkpoint {

template <class T>
using SettingsCall = decltype(Access::settings(std::declval<T&>(), std::declval<Reader&>()));
template <class T>
using StateCall = decltype(Access::state(std::declval<T&>(), std::declval<Reader&>()));
template <class T>
using SaveCall = decltype(std::declval<const T&>().save(std::declval<std::ostream&>()));
template <class T>
using LoadCall = decltype(std::declval<T&>().load(std::declval<std::istream&>()));

template <class T>
inline constexpr bool kIsOurs = kDetected<SettingsCall, T> || kDetected<StateCall, T>;
template <class T>
inline constexpr bool kSavesItself =
    std::conjunction_v<Detector<void, SaveCall, T>, Detector<void, LoadCall, T>>;

/// The archive members serve both directions, so they are not const; with a `Writer` they change nothing.
template <class T>
T& for_saving(const T& object) {
  return const_cast<T&>(object);
}

/// The object to load into. A user's is a copy of the one in use, and so keeps what its `load` leaves alone.
template <class T>
T blank(const T& current) {
  if constexpr ((kIsOurs<T> && !kSavesItself<T>) || !std::is_copy_constructible_v<T>) {
    return T();
  } else {
    return current;
  }
}

/// One section, with what is durable of a loss or a part.
template <class T, class Archive>
void transfer_settings(Archive& archive, [[maybe_unused]] T& object) {
  static_assert(kIsOurs<T> || kSavesItself<T> || std::is_empty_v<T>,
                "sagald: for checkpoints a loss or a policy part with data members needs "
                "`void save(std::ostream&) const` and `void load(std::istream&)`");
  if constexpr (kDetected<SettingsCall, T>) Access::settings(object, archive);
  if constexpr (kSavesItself<T>) archive.delegate(object, type_name<T>());
  archive.end_section();
}

template <class T, class Archive>
void transfer_state([[maybe_unused]] Archive& archive, [[maybe_unused]] T& part) {
  if constexpr (kDetected<StateCall, T>) Access::state(part, archive);
}

/// Two sections: the model's shape, and the user's bytes.
template <class Model, class Archive>
void transfer_user_model(Archive& archive, Model& model) {
  static_assert(kSavesItself<Model>,
                "sagald: for checkpoints a model needs `void save(std::ostream&) const` and "
                "`void load(std::istream&)`");
  auto dimension = static_cast<Eigen::Index>(model.dimension());
  auto terms = static_cast<std::size_t>(model.size());
  archive(dimension, terms);
  archive.end_section();
  if constexpr (kSavesItself<Model>) archive.delegate(model, type_name<Model>());
  archive.end_section();
  archive.describe(model);
  archive.require(archive.dimension() == dimension && archive.terms() == terms,
                  "model: after its `load`, `dimension()` or `size()` is not what it was at its `save`");
}

/// Two sections. For one of our models: the loss, then all else.
template <class Model>
void write_model(Writer& writer, const Model& model) {
  if constexpr (kIsOurModel<Model>) {
    transfer_settings(writer, for_saving(model.loss()));
    Access::settings(for_saving(model), writer);
    writer.end_section();
  } else {
    transfer_user_model(writer, for_saving(model));
  }
}

template <class Model>
Model read_model(Reader& reader, const Model& current) {
  if constexpr (kIsOurModel<Model>) {
    auto loss = blank(current.loss());
    transfer_settings(reader, loss);
    Model model = Access::blank<Model>(std::move(loss));
    Access::settings(model, reader);
    reader.end_section();
    return model;
  } else {
    Model model = blank(current);
    transfer_user_model(reader, model);
    return model;
  }
}

}  // namespace sagald::detail::checkpoint
