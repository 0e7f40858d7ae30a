# Prints the table of summary_test.cpp from R's posterior package: Rscript posterior_values.R
# The chains are those of sequences.hpp. The tests themselves need no R.
suppressMessages(library(posterior))

case <- function(name, chains, length, correlation = 0, shift = 0, stretch = 0, trend = 0, cubed = FALSE,
                 rounded = FALSE) {
  state <- 1
  x <- matrix(0, length, chains)
  for (c in 0:(chains - 1)) {
    level <- 0
    for (i in 0:(length - 1)) {
      state <- (state * 48271) %% 2147483647
      u <- state / 2147483647
      level <- correlation * level + log(u / (1 - u))
      value <- level * (1 + c * stretch) + c * shift + trend * i / length
      if (cubed) value <- value * value * value
      x[i + 1, c + 1] <- if (rounded) floor(value) else value
    }
  }
  values <- suppressWarnings(c(mean(x), sd(x), quantile(x, c(0.05, 0.5, 0.95)), ess_bulk(x), ess_tail(x),
                               rhat(x), mcse_mean(x)))
  recipe <- c(chains, length, correlation, shift, stretch, trend, tolower(c(cubed, rounded)))
  cat(sprintf('{{"%s", %s}, {%s}},\n', name, toString(recipe), toString(sprintf("%.7g", values))))
}

case("independent", 4, 1000)
case("one chain of odd length", 1, 777, 0.3)
case("correlated", 4, 1000, 0.9)
case("nearly a random walk", 2, 4000, 0.999)
case("antithetic", 4, 500, -0.4)
case("so antithetic that ESS is capped", 2, 400, -0.9)
case("chains apart", 4, 600, 0.2, shift = 1)
case("chains of unlike widths", 3, 500, stretch = 2)
case("a trend", 1, 1000, trend = 4)
case("heavy tails", 4, 501, 0.5, cubed = TRUE)
case("ties", 4, 300, 0.5, rounded = TRUE)
case("short", 3, 21, 0.4)
case("too short for any lag", 4, 8)
