# What the plots share. The background is opaque, so that they read on a dark page too.
set encoding utf8
set terminal pngcairo size 1500,700 font "sans,17" background "white" linewidth 1.5
set border 3 linecolor "#555555"
set tics nomirror out scale 0.6,0
set grid linecolor "#e2e2e2" linetype 1 linewidth 0.6
unset key

# Okabe and Ito's colours, which stay apart for colour-blind readers.
starts(name, prefix) = strstrt(name, prefix) == 1
colour(name) = starts(name, "sagald") ? 0x0072b2 : starts(name, "MALA") ? 0xd55e00 \
  : starts(name, "Pólya") ? 0xcc79a7 : starts(name, "Full") ? 0xe69f00 : starts(name, "Online SAGA") ? 0x56b4e9 \
  : starts(name, "Online") ? 0x009e73 : starts(name, "SGLD") ? 0x000000 : 0x888888
