# pomp's particle filter on Consett, by daily steps.   Rscript pomp.R DATA PARTICLES
# Prints its version, and then a log-likelihood for each seed that it reads.
if (!suppressWarnings(suppressPackageStartupMessages(require(pomp, quietly = TRUE)))) quit()
given <- commandArgs(trailingOnly = TRUE)
model <- pomp(
  read.csv(given[1], comment.char = "#"), times = "week", t0 = 0,
  rinit = Csnippet("healthy = 23179; ill = 1; ended = 0;"),
  rprocess = euler(Csnippet("
    double falling = rbinom(healthy, -expm1(-4 * ill / 38000 * dt)), mending = rbinom(ill, -expm1(-2 * dt));
    healthy -= falling; ill += falling - mending; ended += mending;"), delta.t = 1 / 7),
  dmeasure = Csnippet("lik = dnbinom_mu(new_cases, 10, 0.055 * ended, give_log);"),
  statenames = c("healthy", "ill", "ended"), accumvars = "ended", params = c(unused = 0)
)
cat(format(packageVersion("pomp")), "\n")
flush(stdout())
seeds <- file("stdin", "r")
while (length(seed <- readLines(seeds, 1))) {
  set.seed(as.integer(seed))
  cat(logLik(pfilter(model, Np = as.integer(given[2]))), "\n")
  flush(stdout())
}
