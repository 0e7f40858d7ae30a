# Reads a table from standard input, with the label first, and fits it by the named function. Prints the
# processor time of a fit with its standard errors, then the estimate for x's second column.
suppressMessages({library(MASS); library(nnet)})
data <- read.table(file("stdin"))
fit <- switch(commandArgs(TRUE)[1],
  multinom = function() coef(multinom(factor(V1) ~ . - 1, data, Hess = TRUE, trace = FALSE, maxit = 1000))[1, 2],
  polr = function() coef(polr(factor(V1) ~ ., data, Hess = TRUE))[2],
  glm.nb = function() coef(glm.nb(V1 ~ . - 1, data))[2])
time <- system.time(estimate <- fit())
cat(time[["user.self"]] + time[["sys.self"]], estimate, "\n")
