# Fits lme4's VerbAgg data with glmer. Prints the processor time, the two scales, then each row's label,
# person, item and fixed columns.
suppressMessages(library(lme4))
formula <- r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)
time <- system.time(fit <- suppressWarnings(glmer(formula, VerbAgg, binomial)))
x <- getME(fit, "X")
cat(time[["user.self"]] + time[["sys.self"]], getME(fit, "theta"), ncol(x), "\n")
rows <- cbind(VerbAgg$r2 == "Y", as.integer(VerbAgg$id), as.integer(VerbAgg$item), x)
write.table(rows, row.names = FALSE, col.names = FALSE)
