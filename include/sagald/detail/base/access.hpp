#pragma once

#include <utility>

namespace sagald::detail {

/// The one friend of the library's classes, which keeps their insides out of the public surface.
///
/// A class lists its fields for checkpoints in up to two members, each used for saving and for loading:
///
///     template <class Archive> void archive_settings(Archive& archive);  // durable: every release reads it
///     template <class Archive> void archive_state(Archive& archive);     // working: a release may drop it
///
/// `archive(a, b, ...)` takes arithmetic values, enums, dynamic Eigen vectors and matrices, and
/// `std::vector`, `std::array` and `Chunked` of arithmetic values. `Archive::kLoading` tells the direction,
/// and `archive.version()` the file's format. `archive.has_more(when_saving)` guards an optional tail of
/// settings. `archive.require(condition, "what")` refuses a loaded value, and `archive.dimension()` and
/// `archive.terms()` describe the model, which is loaded before the policy. A file is untrusted: loading must
/// check every size and index that later code relies on. A part whose state is as constructed must rebuild it
/// from the model at the next draw. Working state has no version to raise: see checkpoint/fingerprint.hpp.
struct Access {
  template <class T, class Archive>
  static auto settings(T& object, Archive& archive) -> decltype(object.archive_settings(archive)) {
    object.archive_settings(archive);
  }

  template <class T, class Archive>
  static auto state(T& object, Archive& archive) -> decltype(object.archive_state(archive)) {
    object.archive_state(archive);
  }

  /// One of our models with nothing in it, to load into. Such a model also has `using Self`, which names its
  /// own type, a `loss()`, and a static `checkpoint_name()`.
  template <class Model, class Loss>
  static Model blank(Loss loss) {
    return Model::blank(std::move(loss));
  }

  /// Adds a row to a regression, as another of its kind has stored it.
  template <class Model, class... Row>
  static void store(Model& model, const Row&... row) {
    model.store(row...);
  }

  /// A dense regression's `RowStore`, or a vector regression's `VectorRows`.
  template <class Model>
  static const auto& rows(const Model& model) {
    return model.rows_;
  }

  template <class Model>
  static const auto& parameters(const Model& model) {
    return model.parameters_;
  }

  /// A sampler's `ChainData`.
  template <class Sampler>
  static auto& data(Sampler& sampler) {
    return sampler.data_;
  }
};

}  // namespace sagald::detail
