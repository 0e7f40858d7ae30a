#pragma once

// The macros that windows.h and Qt make of ordinary words, as stand-ins that cannot compile wherever they are
// used. libstdc++'s first header removes min and max, so it goes before them.
#include <cstddef>

// NOLINTBEGIN
#define min(a, b) @
#define max(a, b) @
#define near @
#define far @
#define small @
#define hyper @
#define interface @
#define pascal @
#define signals @
#define slots @
#define emit @
#define foreach(a, b) @
#define forever @
// NOLINTEND
