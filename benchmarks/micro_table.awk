# Joins Google Benchmark's CSV from the native and the portable build, averaging the time of each case's runs.
# Column 1 is the case, 7 its items a second and 8 the item's name.
function mean(build, name) { return total[build, name] / runs[build, name] }
function figure(time) { return sprintf(time < 10 ? "%.2f" : time < 100 ? "%.1f" : "%.0f", time) }

BEGIN { FS = "," }
FNR == 1 { ++build }
/^"/ && $1 !~ /_(mean|median|stddev|cv)"$/ {
  gsub(/"|\/iterations:1/, "")
  if (!($1 in item)) order[++cases] = $1
  item[$1] = $8
  total[build, $1] += 1e9 / $7
  ++runs[build, $1]
}
END {
  print "\nNanoseconds an item\n\n| Case | Item | Native | Portable | Portable / native |\n|---|---|--:|--:|--:|"
  for (i = 1; i <= cases; ++i) {
    name = order[i]
    printf "| `%s` | %s | %s | %s | %.1f |\n", name, item[name], figure(mean(1, name)),
           figure(mean(2, name)), mean(2, name) / mean(1, name)
  }
}
