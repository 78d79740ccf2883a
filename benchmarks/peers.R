# irace for peers.py. It prints the runs of each step of a race, and reads their costs as one line.
suppressMessages(library(irace))
given <- as.integer(commandArgs(trailingOnly = TRUE))
answers <- file("stdin", "r")
parameters <- readParameters("parameters.txt")

spelled <- function(configuration) {
  values <- vapply(configuration[parameters$names], as.character, "")
  paste0(parameters$names, "=", values)[!is.na(values)]
}

ask <- function(experiments, ...) {
  for (each in experiments) cat("RUN", each$instance, each$seed, spelled(each$configuration), "\n")
  cat("COSTS?\n")
  flush(stdout())
  lapply(scan(text = readLines(answers, 1), quiet = TRUE), function(cost) list(cost = cost))
}

# With its own sizes of a race, irace refuses a budget of a hundred runs on a space of this size.
mu <- 3
# It drops the starts for which its first race has no room, so a small budget goes into a single race.
starts <- length(readLines("starts.txt")) - 1
races <- if (given[2] / 2 >= starts * (mu + 1)) 2 else 1
# It warns of NAs if it has nothing from which to sample an ordinal value. That parameter then keeps its default.
elites <- irace(list(
  parameters = parameters, configurationsFile = "starts.txt", targetRunner = identity, targetRunnerParallel = ask,
  instances = seq_len(given[1]) - 1, maxExperiments = given[2], seed = given[3], logFile = "", quiet = TRUE,
  nbIterations = races, minNbSurvival = 2, firstTest = mu, mu = mu
))
cat("BEST", spelled(elites[1, ]), "\n")
