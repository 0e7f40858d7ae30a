#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/checkpoint/objects.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/options.hpp>
#include <sstream>
#include <string>
#include <type_traits>
#include <vector>

namespace sagald::detail::shards {

/// A digest of what a checkpoint would hold of `object`.
template <class T>
std::string digest_of(const T& object) {
  std::stringbuf bytes;
  checkpoint::Writer writer(bytes);
  checkpoint::transfer_settings(writer, checkpoint::for_saving(object));
  std::uint64_t digest = 0;
  for (const char byte : bytes.str()) digest = mix(digest, static_cast<unsigned char>(byte));
  return std::to_string(digest);
}

/// A loss that cannot save its settings shows them in its slopes.
template <class Loss>
std::string describe_settings(const Loss& loss) {
  if constexpr (checkpoint::kIsOurs<Loss> || checkpoint::kSavesItself<Loss> || std::is_empty_v<Loss>) {
    return digest_of(loss);
  } else {
    std::string slopes;
    for (const double z : {-1000.0, -30.0, -3.0, -0.5, 0.7, 4.0, 30.0, 1000.0}) {
      std::array<char, 32> text{};  // To 9 digits: machines may round the last ones differently.
      try {
        static_cast<void>(std::snprintf(text.data(), text.size(), "%.9g ", loss_slope(loss, z, 1.0)));
      } catch (...) {
        text[0] = '?';  // The loss need not be defined there.
      }
      slopes += text.data();
    }
    return slopes;
  }
}

/// Throws the same `InvalidArgument` on every rank, unless all sample one posterior to one tolerance.
template <class Model>
void require_same(Communicator& ranks, const Model& model, const Options& options) {
  struct Item {
    const char* name;
    std::string value;
    bool legible;
  };
  std::vector<Item> items;
  together(ranks, [&] {
    validate(options);
    items = {{"model", Model::checkpoint_name(), true},
             {"dimension", std::to_string(model.dimension()), true},
             {"prior", digest_of(model.prior()), false},
             {"loss's setting", describe_settings(model.loss()), false},
             {"tolerance", to_text(options.tolerance), true}};
  });
  for (const Item& item : items) {
    std::string first = item.value;
    ranks.broadcast(first);
    together(ranks, [&] {
      if (item.value == first) return;
      throw InvalidArgument(
          std::string("the ") + item.name +
          (item.legible ? " is " + item.value + ", but rank 0's is " + first : " differs from rank 0's") +
          "; all ranks must agree on it");
    });
  }
}

}  // namespace sagald::detail::shards
