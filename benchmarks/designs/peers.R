# Usage: Rscript peers.R ANALYSIS COHORT.csv SETS.csv ANSWER.csv
# Writes the coefficients of smoker and marker, and their variances. Exits with 3 without the package.
arguments <- commandArgs(trailingOnly = TRUE)
analysis <- arguments[1]
package <- switch(analysis, clogit = "survival", cchs = "cchs", "multipleNCC")
if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) quit(status = 3)
cohort <- read.csv(arguments[2])
model <- Surv(entry_age, exit_age, status) ~ smoker + marker

answer_of <- function(fit, variance = fit$var) {
  data.frame(estimate = fit$coefficients, variance = diag(variance))
}

weighted <- function(control, ...) {
  sampled <- ifelse(cohort$status == 1, 2, control)
  wpl(model, data = cohort, samplestat = sampled, m = 2, weight.method = "KM", ...)
}

swapped <- function(seed) {
  set.seed(seed)
  sampled <- cohort[cohort$status == 1 | cohort$stratified == 1, ]
  sampled$member <- sampled$stratified == 1
  sampled$fraction <- ave(cohort$stratified, cohort$high)[as.integer(rownames(sampled))]
  answer_of(cchs(
    model, sampled,
    inSubcohort = member, stratum = high, samplingFractions = fraction,
    dropSubcohEventsDfbeta = TRUE, coxphControl = coxph.control(timefix = FALSE)
  ))
}

answer <- switch(analysis,
  unmatched = {
    fit <- weighted(cohort$unmatched, variance = "Modelbased")
    answer_of(fit, fit$var - fit$naive.var) # what the draw adds to the inverse information
  },
  matched = answer_of(weighted(
    cohort$matched,
    match.var = cbind(cohort$smoker, cohort$entry_age), match.int = c(0, 0, -2, 2)
  )),
  clogit = answer_of(
    clogit(case ~ smoker + marker + strata(set), merge(read.csv(arguments[3]), cohort, by = "id"))
  ),
  cchs = Reduce(`+`, lapply(1:200, swapped)) / 200
)
write.csv(answer, arguments[4], row.names = FALSE)
