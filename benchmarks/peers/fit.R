# Rscript fit.R PEER SPEC OUTPUT CALLS: fits a casecohort spec of numeric terms with an R peer.
library(survival)

terms_of <- function(spec) c(spec$model$phase_one, spec$model$phase_two)

formula_of <- function(spec, terms = terms_of(spec)) {
  times <- paste(c(spec$time$entry, spec$time$exit, spec$status), collapse = ", ")
  strata <- sprintf("strata(%s)", spec$model$baseline_strata)
  as.formula(sprintf("Surv(%s) ~ %s", times, paste(c(terms, strata), collapse = " + ")))
}

profiles_of <- function(spec) do.call(rbind, lapply(spec$risk$profiles, as.data.frame))

rows <- function(kind, name, estimate, ...) {
  data.frame(kind, name, estimate = as.vector(estimate), ..., row.names = NULL)
}

coefficient_rows <- function(spec, estimate, ...) {
  rows("log_relative_hazard", terms_of(spec), estimate, ...)
}

# Adds each row's sampling stratum, its design weight and whether it is in phase two.
with_design <- function(spec, cohort) {
  sampling <- spec$sampling
  member <- if (is.null(sampling)) rep(1, nrow(cohort)) else cohort[[sampling$subcohort]]
  stratum <- if (is.null(sampling$strata)) rep(0, nrow(cohort)) else cohort[[sampling$strata]]
  size <- sampling$cohort_size
  if (is.null(size)) size <- ave(member, stratum, FUN = length)
  case <- cohort[[spec$status]] == 1
  weight <- ifelse(case, 1, size / ave(member, stratum, FUN = sum))
  cbind(cohort, member, stratum, case, weight, sampled = case | member == 1)
}

weighted_cox <- function(spec, sample, terms = terms_of(spec)) {
  ties <- if (is.null(spec$model$ties)) "efron" else spec$model$ties
  model <- formula_of(spec, terms)
  coxph(model, sample, weights = weight, cluster = id, ties = ties, model = TRUE)
}

fit_coxph <- function(spec, cohort) {
  fit <- weighted_cox(spec, subset(with_design(spec, cohort), sampled))
  coefficient_rows(spec, coef(fit), robust_variance = diag(vcov(fit)))
}

fit_coxph_loop <- function(spec, cohort) {
  sample <- with_design(spec, cohort)
  do.call(rbind, lapply(spec$scan$markers, function(marker) {
    fit <- weighted_cox(spec, sample, c(marker, terms_of(spec)))
    rows("log_relative_hazard", marker, coef(fit)[1], robust_variance = vcov(fit)[1, 1])
  }))
}

# The routine inside coxph, without the formula and with no robust variance.
fit_agreg_loop <- function(spec, cohort) {
  sample <- with_design(spec, cohort)
  follow_up <- Surv(sample[[spec$time$entry]], sample[[spec$time$exit]], sample[[spec$status]])
  adjusters <- as.matrix(sample[terms_of(spec)])
  strata <- if (!is.null(spec$model$baseline_strata)) sample[[spec$model$baseline_strata]]
  estimates <- sapply(spec$scan$markers, function(marker) {
    agreg.fit(
      cbind(sample[[marker]], adjusters), follow_up, strata, offset = NULL, init = NULL,
      control = coxph.control(), weights = sample$weight, method = "efron", rownames = NULL,
      resid = FALSE
    )$coefficients[1]
  })
  rows("log_relative_hazard", spec$scan$markers, estimates)
}

# survfit's variance is model-based, so only its risks are comparable.
fit_survfit <- function(spec, cohort) {
  curves <- survfit(weighted_cox(spec, with_design(spec, cohort)), profiles_of(spec), se.fit = FALSE)
  ends <- curves$cumhaz[findInterval(spec$risk$interval, curves$time), ]
  rows("pure_risk", names(spec$risk$profiles), 1 - exp(ends[1, ] - ends[2, ]))
}

fit_cch <- function(spec, cohort) {
  methods <- c(
    prentice = "Prentice", self_prentice = "SelfPrentice", lin_ying = "LinYing",
    borgan_i = "I.Borgan", borgan_ii = "II.Borgan"
  )
  cohort <- with_design(spec, cohort)
  stratified <- !is.null(spec$sampling$strata)
  fit <- cch(
    formula_of(spec), subset(cohort, sampled), subcoh = ~member, id = ~id,
    stratum = if (stratified) ~stratum,
    cohort.size = if (stratified) table(cohort$stratum) else nrow(cohort),
    method = methods[[spec$model$estimator]]
  )
  coefficient_rows(spec, coef(fit), variance = diag(fit$var))
}

# Stratifying phase two by case status gives Borgan II weights, but another variance estimator.
# "approx" is the quicker of twophase's two methods.
fit_twophase <- function(spec, cohort) {
  design <- survey::twophase(
    id = list(~id, ~id), strata = list(NULL, ~interaction(case, stratum)), subset = ~sampled,
    data = with_design(spec, cohort), method = "approx"
  )
  coefficient_rows(spec, coef(survey::svycoxph(formula_of(spec), design)))
}

fit_package <- function(spec, cohort) {
  predictors <- spec$calibration$predictors
  fit <- CaseCohortCoxSurvival::caseCohortCoxSurvival(
    cohort, spec$status, c(spec$time$entry, spec$time$exit),
    cox.phase1 = spec$model$phase_one, cox.phase2 = spec$model$phase_two,
    subcohort = spec$sampling$subcohort, strata = spec$sampling$strata,
    calibrated = !is.null(predictors), predictors.cox.phase2 = predictors,
    other.covars = if (!is.null(predictors)) setdiff(unlist(predictors), terms_of(spec)),
    phase3 = if (!is.null(spec$phase_three)) "phase_three",
    strata.phase3 = spec$phase_three$strata, weights.phase3.type = "estimated",
    Tau1 = spec$risk$interval[1], Tau2 = spec$risk$interval[2], x = profiles_of(spec), print = 0
  )
  part <- function(name) fit[[paste0(name, if (!is.null(spec$phase_three)) ".estimated")]]
  risks <- part("Pi.var")
  rbind(
    coefficient_rows(
      spec, fit$beta,
      variance = part("beta.var"), robust_variance = part("beta.robustvar")
    ),
    rows(
      "cumulative_hazard", "baseline", fit$Lambda0,
      variance = part("Lambda0.var"), robust_variance = part("Lambda0.robustvar")
    ),
    rows(
      "pure_risk", names(spec$risk$profiles), risks[, 1],
      variance = risks[, 2], robust_variance = risks[, 3]
    )
  )
}

main <- function(peer, spec_path, output, calls) {
  fit <- switch(
    peer,
    CaseCohortCoxSurvival = fit_package, coxph = fit_coxph, `coxph loop` = fit_coxph_loop,
    `agreg.fit loop` = fit_agreg_loop, survfit = fit_survfit, cch = fit_cch, twophase = fit_twophase
  )
  spec <- jsonlite::fromJSON(spec_path)
  cohort <- read.csv(spec$data)
  if (!is.null(spec$phase_three)) {
    # The package wants its phase-three flag to be 0 outside phase two.
    cohort$phase_three <- cohort[[spec$phase_three$measured]] * with_design(spec, cohort)$sampled
  }
  for (call in seq_len(as.integer(calls))) {
    times <- system.time(estimates <- fit(spec, cohort))
  }
  answer <- list(seconds = times[["elapsed"]], cpu_seconds = sum(times[1:2]), estimates = estimates)
  jsonlite::write_json(answer, output, auto_unbox = TRUE, digits = NA)
}

do.call(main, as.list(commandArgs(trailingOnly = TRUE)))
