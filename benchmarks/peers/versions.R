# Prints the versions of R and of the peers' packages that are installed, as JSON.
wanted <- c("CaseCohortCoxSurvival", "survival", "survey")
present <- Filter(function(name) nzchar(system.file(package = name)), wanted)
found <- sapply(present, function(name) format(packageVersion(name)), simplify = FALSE)
cat(jsonlite::toJSON(c(list(R = format(getRversion())), found), auto_unbox = TRUE))
