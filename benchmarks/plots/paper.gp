set title "{/:Bold Marginal accuracy at t = 1,000, by time for an epoch}"
set logscale x
set xtics ("0.1 µs" 1e-4, "1 µs" 1e-3, "10 µs" 1e-2, "100 µs" 0.1, "1 ms" 1, "10 ms" 10, "100 ms" 100, "1 s" 1000)
set key outside right center Left reverse samplen 2 spacing 1.3

# A series for each sampler, the exact one last. Its score is the ceiling, and stands as a line.
array names[9]
stats [*:*] "paper.dat" using (names[column(-2) + 1] = strcol(1), ceiling = $3) nooutput
plot for [i = 1:8] "paper.dat" index i - 1 using 2:3 with linespoints linecolor rgb colour(names[i]) \
    pointtype int(word("7 6 9 7 7 5 7 13", i)) pointsize 2 linewidth 2 title names[i], \
  ceiling linecolor rgb colour(names[9]) dashtype 2 title names[9]
