stats "scaling.dat" using 2 nooutput
last = STATS_max
set multiplot

set lmargin at screen 0.09
set rmargin at screen 0.50
set tmargin at screen 0.89
set bmargin at screen 0.15
set title "{/:Bold Time for a row and its draw}"
set logscale xy
set xlabel "rows so far"
set format x "10^{%T}"
set ytics ("0.1 µs" 0.1, "1 µs" 1, "10 µs" 10, "100 µs" 100, "1 ms" 1e3, "10 ms" 1e4, "100 ms" 1e5, "1 s" 1e6)
# The two slowest end close together, so their labels are moved apart.
lift(name) = name eq "Pólya-Gamma" ? 1.3 : name eq "MALA" ? 0.8 : 1
plot "scaling.dat" using 2:3:(colour(strcol(1))) with linespoints linecolor rgb variable pointtype 7 linewidth 2, \
  "" index 0 using 2:3 with lines linecolor rgb colour("sagald") linewidth 4, \
  "" using ($2 == last ? $2 : NaN):($3 * lift(strcol(1))):1:(colour(strcol(1))) \
    with labels left offset 1,0 textcolor rgb variable

set lmargin at screen 0.79
set rmargin at screen 0.98
set title "{/:Bold Error on a skewed posterior}" offset -6,0
unset logscale
unset grid
set xlabel "posterior sds"
set format x "%g"
set xtics 0.5
set ytics () scale 0
stats "scaling_error.dat" using 2 nooutput
set xrange [0:1.35 * STATS_max]
set yrange [STATS_records - 0.4:-0.6]
set style fill solid noborder
plot "scaling_error.dat" using 2:0:(0):2:($0 - 0.3):($0 + 0.3):(colour(strcol(1))):ytic(1) \
    with boxxyerror linecolor rgb variable, \
  "" using 2:0:(sprintf("%.2f", $2)) with labels left offset 0.5,0
unset multiplot
