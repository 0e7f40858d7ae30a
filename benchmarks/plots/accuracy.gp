set title "{/:Bold Error against cost; each point is a tolerance}"
set logscale x
set xlabel "µs a draw"
set ylabel "worst error, in posterior sds"
set yrange [0:0.012<*]
set xrange [0.5:*]
set key top right
plot for [i = 0:1] "accuracy.dat" index i using 3:4 with linespoints pointtype 7 pointsize 1.5 linewidth 2 \
    linecolor rgb word("#0072b2 #d55e00", i + 1) title word("'the paper’s stream' 'the skewed stream'", i + 1), \
  "" using 3:4:(strcol(2)) with labels center offset 0,0.9 notitle
