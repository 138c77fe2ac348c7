# Writes the files in this folder: Rscript make.R. Every number is simulated, and needs no package.
# The lists have the names and shapes that SPiCT 1.3, JABBA 2.3 and r4ss 1.5 give theirs.

year <- 2001:2012
catch <- c(400, 560, 690, 770, 890, 990, 1110, 1250, 1170, 960, 720, 540)
trawl <- c(2.04, 1.75, 1.77, 1.44, 1.43, 1.47, 1.31, 1.14, 1.06, 0.91, 0.98, 1.05)
line <- c(NA, NA, NA, NA, 31, 29, 27, 22, 21, 18, 20, 23)

# Plain tables, in each way that R can save them.
stock <- data.frame(year, catch, index = trawl)
for (packing in c("gzip", "bzip2", "xz")) saveRDS(stock, paste0("frame_", packing, ".rds"), compress = packing)
saveRDS(stock, "frame_plain.rds", compress = FALSE)
saveRDS(stock, "frame_text.rds", ascii = TRUE, compress = FALSE)
save(stock, file = "frame_2.rda", version = 2)
save(stock, file = "frame_text_2.RData", version = 2, ascii = TRUE)
saveRDS(structure(stock, class = c("tbl_df", "tbl", "data.frame")), "frame_tibble.rds")
saveRDS(data.frame(year = factor(year), catch = as.character(catch), index = trawl), "frame_factor.rds")
saveRDS(data.frame(year = 2012:2001, catch = rev(catch), index = rev(trawl)), "frame_backwards.rds")
saveRDS(data.frame(catch, index = trawl, row.names = year), "frame_row_names.rds")
saveRDS(matrix(c(catch, trawl), 12, dimnames = list(year, c("catch", "index"))), "frame_matrix.rds")
saveRDS(t(matrix(c(catch, trawl), 12, dimnames = list(year, c("catch", "index")))), "frame_across.rds")
saveRDS(ts(cbind(catch, index = trawl), start = 2001), "frame_ts.rds")
saveRDS(list(N = 12, year = year, catch = catch, index = trawl), "frame_vectors.rds")
saveRDS(list(landings = stock[1:2], survey = stock[-2]), "frame_list.rds")
local({
  landings <- stock[1:2]
  survey <- stock[-2]
  helper <- function(x) stop("This must never run.")
  save(landings, survey, helper, file = "frame_workspace.RData")
})
gear <- factor(c("Tr\u00e5l", NA)[c(rep(1, 11), 2)])
saveRDS(data.frame(date = as.Date(paste0(year, "-07-02")), count = c(1:11, NA), gear), "dates.rds")

# SPiCT.
plain <- list(obsC = catch, timeC = year, obsI = trawl, timeI = year + 0.5)
stocks <- list(hake = plain, ling = modifyList(plain, list(obsC = catch / 10, priors = list(logr = c(log(0.1), 0.2)))))
save(stocks, file = "spict_stocks.rda")
inp <- list(
  obsC = catch, timeC = year, dtc = 1, stdevfacC = c(3, 3, rep(1, 10)), catchunit = "t",
  obsI = list(trawl, c(31, 29, -1, 22)), timeI = list(year + 0.25, 2005:2008 + 0.75),
  stdevfacI = list(rep(1, 12), c(2, 1, 1, 1)), mapsdi = c(1, 1), robflagc = 1, dteuler = 1 / 16,
  priors = list(
    logn = c(log(2), 2, 1), logalpha = c(0, 2, 1), logbeta = c(0, 2, 0), logr = c(log(0.3), 0.4, 1),
    logK = c(log(1e-4), 0.2, 0), logm = c(log(700), 0.5, 1), logbkfrac = c(log(0.8), 0.25),
    logq = list(c(log(1e-4), 0.2, 0), c(log(0.004), 0.3, 1)), logBBmsy = c(log(0.9), 0.2, 1, 2010, 145)
  ),
  ini = list(logn = log(1.5), logsdb = log(0.2)), phases = list(logn = -1, logsdb = 1, logphi = -1)
)
class(inp) <- "spictcls"
setClass("Sparse", representation(x = "numeric"))
held <- new.env(parent = .BaseNamespaceEnv)
held$bytes <- as.raw(1:9)
held$itself <- held
held$pointer <- new("externalptr")
held$package <- as.environment("package:stats")
held$fn <- compiler::cmpfun(eval(quote(function(x, ...) if (x > 0) sum(x, ...) else stop("Never run.")), held))
delayedAssign("later", stop("Never run."), assign.env = held)
fit <- structure(list(obj = list(fn = held$fn, env = held), cov = new("Sparse", x = 1), inp = inp), class = "spictcls")
suppressWarnings({
  saveRDS(fit, "spict_fit.rds")
  saveRDS(fit, "spict_fit_text.rds", ascii = TRUE, compress = "gzip")
})
seasonal <- list(
  obsC = c(catch[1:10], 100, 200, 300, 120, 140, 100, 200, 100), timeC = c(year[1:10], 2011 + 0:7 / 4),
  dtc = c(rep(1, 10), rep(0.25, 8)), obsE = catch[1:10] / trawl[1:10], timeE = year[1:10]
)
saveRDS(seasonal, "spict_seasons.rds")

# JABBA.
tables <- list(
  catch = data.frame(Yr = year, Total = catch),
  cpue = data.frame(Yr = year, JPN_LL_N = trawl, hooks = line),
  se = data.frame(Yr = year, a = 0.15, b = c(rep(NA, 5), rep(0.25, 7)))
)
by_fleet <- modifyList(tables, list(catch = NULL))
by_fleet$catch <- data.frame(Yr = year, Spain = catch - 100, Japan = 100 + 0:11 %% 2)
tunas <- list(bet = tables, swo = by_fleet, whm = list(catch = tables$catch, cpue = tables$cpue[1:2]))
save(tunas, file = "jabba_stocks.rda")
errors <- as.matrix(tables$se[-1])
jags <- list(
  N = 12, TC = catch, I = cbind(trawl, line, deparse.level = 0), SE2 = ifelse(is.na(errors), 0.09, errors)^2 + 0.05^2,
  r.pr = c(0.3, 0.4), psi.pr = c(18, 2), K.pr = c(9000, 0.6), sigma.fixed = 0, sets.var = c(1, 1), sets.q = 1:2,
  Plim = 0.2, igamma = c(3, 0.02), stI = 1, P_bound = c(0.03, 1.2), q_bounds = c(1e-30, 1000), sigmaobs_bound = 1,
  sigmaproc_bound = 0.3, K_bounds = c(0.01, 1e10), mu.m = 1.188, b.yr = 1 * (year == 2010), b.pr = c(0.8, 0.3, 2010, 1),
  m.CV = 0.25, CV.C = rep(0.15, 12)
)
settings <- list(
  psi.dist = "beta", SE.I = TRUE, sigma.proc = TRUE, sigma.est = TRUE, model.id = 4L, model.type = "Pella_m",
  add.catch.CV = TRUE, catch.error = "random", CatchOnly = FALSE, Auxiliary = TRUE, auxiliary.type = "effort",
  projection = FALSE, catch.metric = "(t)"
)
jbinput <- list(data = c(list(yr = year), tables), jagsdata = jags, settings = settings)
saveRDS(jbinput, "jabba_input.rds")
jabba <- list(
  assessment = "made-up", settings = c(jags, settings), inputseries = tables, yr = year, catch = catch,
  kbtrj = data.frame(year = rep(year, 3), run = "s1", Catch = 1, B = 2)
)
save(jabba, file = "jabba_fit.rdata")
fixed <- modifyList(jbinput, list(
  jagsdata = list(SE2 = matrix(0.2^2, 12, 2), psi.pr = c(0.9, 0.25), mu.m = 1.001, b.yr = rep(0, 12), stI = 3),
  settings = list(
    psi.dist = "lnorm", SE.I = FALSE, sigma.proc = 0.07, sigma.est = FALSE, model.id = 2L, catch.error = "under"
  )
))
fixed$data$se <- fixed$data$cpue
saveRDS(fixed, "jabba_fixed.rds")

# Stock Synthesis. The second fleet's catch is in thousands of fish.
report <- list(
  startyr = 2001, survey_units = c(1, 2, 1, 33), survey_error = c(0, 0, -1, 0),
  catch = data.frame(
    Fleet = rep(1:2, each = 13), Fleet_Name = rep(c("Trawl", "Sport"), each = 13), Area = 1, Yr = 2000:2012, Seas = 1,
    Time = 2000:2012 + 0.5, Obs = c(50, catch - 110, rep(4, 13)), Exp = 1, Mult = 1, se = 0.01, Like = 0,
    sel_bio = c(60, catch - 90, rep(100, 13)), dead_bio = c(55, catch - 100, rep(100, 13))
  ),
  cpue = data.frame(
    Fleet = rep(2:4, each = 12), Fleet_name = rep(c("Sport", "Acoustic", "Shore"), each = 12), Yr = year, Month = 4,
    Time = year + 0.25, Obs = c(1:12, trawl, 12:1), Exp = 1, SE = 0.5, SE_input = c(rep(0.1, 12), trawl / 5, rep(0.1, 12)),
    Use = 1
  ),
  timeseries = data.frame(Yr = year, Bio_all = 9000)
)
saveRDS(report, "ss_output.rds")
data_file <- list(
  styr = 2001, endyr = 2012, months_per_seas = 12,
  fleetinfo = data.frame(type = c(1, 1, 3), units = c(1, 1, 2), fleetname = c("Trawl", "Sport", "Acoustic")),
  catch = data.frame(
    year = c(-999, year, year), seas = 1, fleet = c(rep(1, 13), rep(2, 12)), catch = c(55, catch - 100, rep(100, 12)),
    catch_se = 0.01
  ),
  CPUEinfo = data.frame(Fleet = 1:3, Units = 1, Errtype = 0),
  CPUE = data.frame(year = c(year, -2012, 2012), seas = 4, index = c(rep(3, 13), -3), obs = c(trawl, 9, 9), se_log = 0.2)
)
saveRDS(data_file, "ss_data.rds")
