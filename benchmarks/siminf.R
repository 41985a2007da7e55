# Builds, and then runs, SimInf's SIR for each seed on its input: on one thread, and keeping only the last day.
library(SimInf)
set_num_threads(1)
files <- commandArgs(TRUE)
herds <- read.csv(files[1])[c("S", "I", "R")]
events <- read.csv(files[2])
events$select <- ifelse(events$event == "enter", 1, 4)
events$shift <- 0
input <- file("stdin", "r")
cat(format(packageVersion("SimInf")), "\n")
while (length(seed <- readLines(input, 1))) {
    set.seed(as.integer(seed))
    model <- SIR(herds, c(0, 1460), events, beta = 0.16, gamma = 0.01)
    invisible(gc())
    cat("built\n")
    readLines(input, 1)
    last <- run(model)@U[, 2]
    cat(1 - sum(last[c(TRUE, FALSE, FALSE)]) / sum(last), "\n")
}
