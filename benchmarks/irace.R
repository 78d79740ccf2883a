# irace, with its runs done by peers.py: each batch goes out as one line of JSON, and the costs come back as one line.
suppressMessages(library(irace))
arguments <- as.integer(commandArgs(trailingOnly = TRUE))
answers <- file("stdin", open = "r")

as_json <- function(experiment) {
  values <- Filter(Negate(is.na), as.list(experiment$configuration))
  pairs <- paste0('"', names(values), '":"', vapply(values, as.character, ""), '"', collapse = ",")
  sprintf('["%s",%s,%s,{%s}]', experiment$id.configuration, experiment$instance, experiment$seed, pairs)
}

run_batch <- function(experiments, ...) {
  cat("\nRUN [", paste(vapply(experiments, as_json, ""), collapse = ","), "]\n", sep = "")
  flush(stdout())
  lapply(scan(answers, nlines = 1, quiet = TRUE), function(cost) list(cost = cost, time = NA))
}

parameters <- readParameters("parameters.txt")
runs <- arguments[2]
# By default irace plans 2 + log2(parameters) iterations and as many survivors, and refuses a budget too small for that.
usual <- floor(2 + log2(parameters$nbParameters))
iterations <- max(1, min(usual, runs %/% 100))
scenario <- list(
  instances = as.character(seq_len(arguments[1])), maxExperiments = runs, seed = arguments[3],
  nbIterations = iterations, minNbSurvival = if (iterations < usual) 3 else usual,
  configurationsFile = "defaults.txt", forbiddenFile = "forbidden.txt", logFile = "",
  targetRunnerParallel = run_batch
)
invisible(irace(scenario, parameters))
