# Times the program beside R on four tables, for docs/benchmarks.md. Needs data.table, lme4 and GNU time.
#   Rscript examples/logistic/against_r.R build/run/examples/bin/logistic
suppressMessages({library(data.table); library(lme4)})
program <- commandArgs(TRUE)[1]
file <- tempfile(fileext = ".csv")
set.seed(1)

labelled <- function(table, predictor) cbind(table, y = rbinom(nrow(table), 1, plogis(predictor)))
normals <- function(rows, columns) matrix(round(rnorm(rows * columns), 4), rows)

long <- function() {
  x <- normals(1e6, 20)
  labelled(data.table(x), x %*% rnorm(20, 0, 0.3) - 0.5)
}

# The shape of the Adult census table: 100 coefficients, mostly of levels, of which many are rare.
census <- function(rows = 32561) {
  skewed <- function(levels, power) sprintf("v%02d", sample(levels, rows, TRUE, seq_len(levels)^-power))
  table <- data.table(normals(rows, 5), gain = round(rlnorm(rows, 8.8) * (runif(rows) < 0.08)),
                      mapply(skewed, c(8, 16, 7, 14, 6, 5, 2, 43), c(3.2, 1.4, 2, 1, 1, 3, 1, 2)))
  setnames(table, paste0("x", seq_along(table)))
  x <- model.matrix(~ . - x6, table)
  predictor <- x %*% rnorm(ncol(x), 0, 0.6) + 3e-4 * table$x6
  labelled(table, predictor - mean(predictor) - 1.7)
}

shops <- function(rows = 1e4) {
  x <- normals(rows, 5)
  shop <- sample(200, rows, TRUE)
  labelled(data.table(x, shop = paste0("s", shop)), x %*% rnorm(5, 0, 0.3) + rnorm(200, 0, 0.6)[shop] - 1)
}

# The middle of three runs.
ours <- function(command) {
  runs <- replicate(3, {
    said <- system2("/usr/bin/time", c("-f '%e %M' sh -c", shQuote(paste(command, ">/dev/null 2>&1"))),
                    stdout = TRUE, stderr = TRUE)
    as.numeric(strsplit(said, " ")[[1]])
  })
  apply(runs, 1, median)
}

compare <- function(name, table, commands, fit = function(data) glm(y ~ ., binomial, data)) {
  fwrite(table, file)
  theirs <- system.time(suppressWarnings(fit(fread(file, stringsAsFactors = TRUE))))[["elapsed"]]
  for (command in commands) {
    taken <- ours(gsub("FILE", file, gsub("PROGRAM", program, command, fixed = TRUE), fixed = TRUE))
    cat(sprintf("%-8s %5.2f s %4.0f MB   R %5.2f s   ratio %.2f   %s\n", name, taken[1], taken[2] / 1000, theirs,
                taken[1] / theirs, command))
  }
}

compare("long", long(), c("PROGRAM FILE", "cat FILE | PROGRAM - --format csv", "cat FILE | PROGRAM -"))
compare("census", census(), "PROGRAM FILE")
compare("shops", shops(), "PROGRAM FILE")
compare("VerbAgg", VerbAgg, "PROGRAM FILE --label r2 --columns Anger,Gender,btype,situ --group id,item",
        function(data) glmer(r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item), data, binomial))
