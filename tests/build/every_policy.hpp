#pragma once

#include <sagald/sagald.hpp>

#include "../checkpoint/samplers.hpp"

namespace sagald::testing {

/// Templates give most of their warnings only once they are instantiated.
inline void use_every_policy() {
  const auto use = [](auto sampler) { load_bytes(sampler, saved(sampler)); };
  use(running_sampler<OnlineLogistic>(2, 3, 1));
  use(running_sampler<OfflineTempered<Location>>(2, 3, 1));
  use(running_sampler<PaperLogistic>(2, 3, 1));
  use(running_sampler<SagaLD<Location, Paper>>(2, 3, 1));
}

}  // namespace sagald::testing
