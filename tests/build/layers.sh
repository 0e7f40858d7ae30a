#!/usr/bin/env bash
# Holds the headers to the table of layers in docs/architecture.md: each of its folders and files may include only
# itself and those named before it.
#   tests/build/layers.sh [PROJECT_FOLDER]
set -euo pipefail
cd "${1:-$(dirname "$0")/../..}"

# shellcheck disable=SC2016  # The backticks are Markdown's.
order=$(sed -n '/^## Layers/,/^## /p' docs/architecture.md | cut -s -d'|' -f3 | grep -o '`[^`]*`' | tr -d '`' | xargs)
cd include/sagald
# shellcheck disable=SC2046  # No header has a space in its name.
awk -v order="$order" '
  function rank(path,    i) {
    for (i = 1; i <= count; ++i)
      if (path == names[i] || index(path, names[i] "/") == 1) return i
    return 0
  }
  function refuse(why) { print FILENAME " " why; failed = 1 }
  BEGIN { count = split(order, names, " ") }
  FNR == 1 && !rank(FILENAME) { refuse("is in no layer") }
  /^#include <sagald\// {
    path = substr($2, 9, length($2) - 9)
    if (rank(path) > rank(FILENAME)) refuse("includes " path ", of a later layer")
  }
  END { exit failed }' $(find . -name '*.hpp' | cut -c3-)
