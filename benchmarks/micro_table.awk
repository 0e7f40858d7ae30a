# Joins Google Benchmark's CSV from the native and the portable build, keeping each case's best repetition.
# Column 1 is the case, 7 its items a second and 8 the item's name.
function nanoseconds(rate) { return sprintf(rate > 1e8 ? "%.2f" : rate > 1e7 ? "%.1f" : "%.0f", 1e9 / rate) }

BEGIN { FS = "," }
FNR == 1 { ++build }
/^"/ && $1 !~ /_(mean|median|stddev|cv)"$/ {
  gsub(/"|\/iterations:1/, "")
  if (!($1 in item)) order[++cases] = $1
  item[$1] = $8
  if ($7 + 0 > best[build, $1]) best[build, $1] = $7 + 0
}
END {
  print "\nNanoseconds an item\n\n| Case | Item | Native | Portable | Portable / native |\n|---|---|--:|--:|--:|"
  for (i = 1; i <= cases; ++i) {
    name = order[i]
    printf "| `%s` | %s | %s | %s | %.1f |\n", name, item[name], nanoseconds(best[1, name]),
           nanoseconds(best[2, name]), best[1, name] / best[2, name]
  }
}
