#!/usr/bin/env bash
# Runs the README's first command in a fresh copy of the project: first_command.sh FOLDER_OF_THE_PROGRAMS_BUILD.
# All is real but the compiling of each unit, whose object is taken from that folder.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

copy="$work/fresh clone"
mkdir "$copy"
cp -Rp "$root"/{CMakeLists.txt,LICENSE,README.md,cmake,examples,include} "$copy"

cat >"$work/launcher" <<'END'
#!/usr/bin/env bash
for argument; do
  [[ ${before:-} == -o ]] && object=$argument
  before=$argument
done
cp "$BUILT/CMakeFiles/${object#*CMakeFiles/}" "$object" 2>/dev/null || exec "$@"
END
chmod +x "$work/launcher"

command=$(grep -m1 -A1 '^```sh' "$copy/README.md" | tail -1)
cd "$copy"
BUILT=$1 CMAKE_CXX_COMPILER_LAUNCHER=$work/launcher bash -c "$command" </dev/null >"$work/out"
cat "$work/out"
head -1 "$work/out" | grep -q '^Rows: '
grep -q '^x20 ' "$work/out"
