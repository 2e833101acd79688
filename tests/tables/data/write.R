# Writes the files in this folder: `Rscript write.R`. Needs haven.
library(haven)

people <- data.frame(
  id = c(7, 8, 9, 10),
  dose = c(1.5, NA, 0.1 + 0.2, -9),
  town = c("Zürich", "Århus", NA, "Zürich"),
  seen = as.Date(c("2001-01-03", "1955-12-31", NA, "2020-02-29")),
  moment = as.POSIXct(c("2001-01-03 12:30", NA, "1999-12-31 00:00", "2020-02-29 06:00"), tz = "UTC"),
  case = c(TRUE, FALSE, NA, TRUE)
)
codes <- c(never = 1, former = 2, current = 3)

write_xpt(people, "people.xpt", version = 5, name = "people")
write_xpt(people, "people8.xpt", version = 8, name = "people")
write_sas(people, "people.sas7bdat")

stata <- people
stata$dose[2] <- tagged_na("a")
stata$smoking <- labelled(c(3, 1, tagged_na("b"), 2), c(codes, refused = tagged_na("b")))
write_dta(stata, "people.dta")

spss <- people
spss$smoking <- labelled_spss(c(3, 1, 9, 2), c(codes, refused = 9), na_values = 9)
spss$sex <- labelled(c("m", "f", "f", "m"), c(male = "m", female = "f"))
write_sav(spss, "people.sav")

r <- spss
r$grade <- factor(c("low", "high", NA, "middle"), c("low", "middle", "high", "unused"))
r$count <- 1:4
r$waited <- as.difftime(c(1, 2, 3, 4), units = "days")
r$local <- as.POSIXct("2001-07-01 00:00", tz = "Europe/Paris")
r$nested <- list(1, 2:3, "a", NULL)
r$matrix <- matrix(1:8, 4)
r$sorted <- sort(c(4.5, 1.5, 2.5, 3.5))
r$digits <- as.character(1:4)
r$big <- structure(c(1, 2, 3, 4) * 2^-1074, class = "integer64")
saveRDS(r, "people.rds")
saveRDS(1:3, "vector.rds")

assays <- data.frame(id = 7:8, psa = c(0.5, 4))
note <- "not a table"
model <- function(x) x + 1
save(people, note, model, file = "one.RData")
save(people, assays, file = "two.RData", compress = "xz")

# No Python library writes sas7bdat.
wilms <- read.csv("../../reference/data/wilms.csv")
wilms$age <- round(wilms$age_months / 12, 2)
wilms$histology <- ifelse(wilms$relapse | wilms$subcohort, wilms$central_histology, "")
path <- tempfile()
write_sas(wilms[c("id", "days", "relapse", "stage", "subcohort", "age", "histology")], path)
packed <- xzfile("wilms.sas7bdat.xz", "wb")
writeBin(readBin(path, "raw", file.size(path)), packed)
close(packed)

# Needs lubridate and chron.
times <- data.frame(id = 1:2, hours = as.difftime(c(36, 48), units = "hours"))
times$duration <- lubridate::ddays(c(1.5, 400))
times$period <- lubridate::period(day = c(1, 400), hour = c(12, 0))
times$calendar <- lubridate::period(year = 1:2)
times$chron <- chron::dates(c("01/03/01", "12/31/75"))
attr(times$id, "label") <- "Study number"
fitted <- glm(id ~ 1, family = poisson, data = data.frame(id = 1:3))
compiled <- compiler::cmpfun(function(x, y = 2) if (x) sum(y, x) else sum(y, x))
bytes <- as.raw(1:3)
save(fitted, compiled, bytes, times, file = "workspace.RData")
