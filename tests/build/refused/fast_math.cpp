// This flag lets the compiler delete every test for NaN.
// flags: -ffinite-math-only
// error: sagald relies on NaN and infinity checks
#include <sagald/sagald.hpp>
