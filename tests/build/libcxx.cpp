// What differs under LLVM's libc++, which is macOS's library. See libcxx.sh.
#include <cstdio>
#include <fstream>
#include <sagald/sagald.hpp>

int main() {
  using Reason = sagald::CheckpointError::Reason;
  sagald::OnlineSagaLD sampler(sagald::LinearRegression(1, 1.0));
  const auto refuses = [&](auto&& source, Reason reason) {
    try {
      sagald::load(sampler, source);
    } catch (const sagald::CheckpointError& error) {
      std::puts(error.what());
      return error.reason() == reason;
    }
    return false;
  };
  // A folder opens, and then cannot be read.
  return refuses(".", Reason::io) && refuses(std::ifstream("."), Reason::io) &&
                 refuses(std::ifstream("/dev/null"), Reason::truncated)
             ? 0
             : 1;
}
