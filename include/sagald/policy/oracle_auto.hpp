#pragma once

namespace sagald {

struct OracleAuto;

}  // namespace sagald
