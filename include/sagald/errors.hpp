#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <stdexcept>

namespace sagald {

/// The base of everything that the library throws.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A bad row, prior or option. The call changed nothing.
class InvalidArgument : public Error {
 public:
  using Error::Error;
};

/// A chain or a gradient left the finite numbers. The sampler keeps its rows and its last draw.
class NumericalError : public Error {
 public:
  using Error::Error;
};

/// The prior is flat in a direction that the rows do not yet bound. More rows can cure it.
class ImproperPosterior : public Error {
 public:
  using Error::Error;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
