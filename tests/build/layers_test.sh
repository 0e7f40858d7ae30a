#!/usr/bin/env bash
# The project must pass layers.sh, and a copy with a fault must not.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

bash "$here/layers.sh"

cp -R "$here/../../docs" "$here/../../include" "$work"
echo '#include <sagald/policy/auto.hpp>' >>"$work/include/sagald/models/losses.hpp"
echo '#pragma once' >"$work/include/sagald/stray.hpp"
if bash "$here/layers.sh" "$work" >"$work/out"; then exit 1; fi
grep -F 'models/losses.hpp includes policy/auto.hpp' "$work/out"
grep -F 'stray.hpp is in no layer' "$work/out"

# The examples are users, so they keep out of the private headers.
if grep -rnE 'sagald(/|::)detail' "$here/../../examples"; then exit 1; fi
