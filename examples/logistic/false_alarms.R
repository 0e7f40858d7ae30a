# Counts the runs that get a warning on data from their own model, for docs/fit.md.
#   Rscript examples/logistic/false_alarms.R build/run/examples/bin/logistic
program <- commandArgs(TRUE)[1]
runs <- 300
seeds <- 5000 + seq_len(runs)  # Held out: tune a check on others.

# What the program says of one table. `extra` is a flag's column, or nothing.
said <- function(family, extra, seed) {
  set.seed(seed)
  n <- sample(c(30, 100, 300, 1000, 3000), 1)
  table <- data.frame(a = round(rnorm(n, 50, 10), 2), b = round(rexp(n), 4), c = sample(c("u", "v", "w"), n, TRUE))
  predictor <- function() {
    rnorm(1, 0, 0.05) * (table$a - 50) + rnorm(1, 0, 0.3) * (table$b - 1) + rnorm(3, 0, 0.5)[factor(table$c)]
  }
  z <- predictor()
  if (extra == "group") {
    levels <- min(sample(c(5, 20, 60), 1), n %/% 3)
    table$group <- sample(levels, n, TRUE)
    if (seed %% 2 == 1) table$group <- sort(table$group)
    z <- z + rnorm(levels, 0, runif(1, 0, 1.5))[table$group]
  }
  if (extra == "weights") table$weights <- sample(5, n, TRUE)
  if (extra == "trials") table$trials <- sample(40, n, TRUE)
  if (extra == "offset") z <- z - 2 + (table$offset <- round(runif(n, 0.5, 3), 4))
  level <- runif(1, -1.5, 3)
  table$y <- switch(family,
    logistic = rbinom(n, if (extra == "trials") table$trials else 1, plogis(z + rnorm(1))),
    poisson = rpois(n, exp(z + level)),
    negbin = rnbinom(n, mu = exp(z + level), size = runif(1, 0.05, 1.5)^-2),
    linear = round(3 * z + rnorm(n, level, runif(1, 0.3, 3)), 2),
    ordinal = findInterval(z + rlogis(n), c(-1, 0, 1.5)),
    softmax = max.col(cbind(z, predictor(), predictor()) - log(matrix(rexp(3 * n), n)), "first"))
  file <- tempfile()
  write.csv(table, file, row.names = FALSE)
  flags <- c(file, "--family", family, if (extra != "") c(paste0("--", extra), extra))
  suppressWarnings(system2(program, flags, stdout = TRUE, stderr = TRUE))
}

cases <- list(logistic = c("", "trials", "weights", "group"), poisson = c("", "offset", "weights", "group"),
              linear = c("", "weights", "group"), softmax = c("", "weights"), ordinal = c("", "offset"),
              negbin = c("", "offset", "weights"))
for (family in names(cases)) for (extra in cases[[family]]) {
  lines <- parallel::mclapply(seeds, function(seed) said(family, extra, seed), mc.cores = 2)
  count <- function(pattern) sum(vapply(lines, function(one) any(grepl(pattern, one, perl = TRUE)), TRUE))
  cat(sprintf("%-8s %-7s of %d runs: any warning %d, one about the fit %d, a note on the order %d\n", family, extra, runs,
              count("^(warning|error)"), count("^(warning|error): (?!the sampler|the draws|there are too few)"),
              count("^note: neighbouring")))
}
