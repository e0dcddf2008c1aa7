# Prints the values that test_panels.py keeps. From the repository's root:
#     Rscript tests/simcore/satellites/plm.R
suppressMessages(library(plm))
banks <- read.csv("configs/data/simulated-banks.csv")
d <- merge(banks, read.csv("configs/data/simulated-economy.csv"))
d$t <- match(d$quarter, sort(unique(d$quarter)))
d$y <- log(d$net_interest_income)
d$a <- log(d$total_assets)
p <- pdata.frame(d, c("bank", "t"))
show <- function(name, x) cat(name, "=", paste(format(unname(x), digits = 10), collapse = ", "), "\n")
cat(R.version.string, "plm", format(packageVersion("plm")), "\n")

form <- diff(y) ~ diff(policy_rate) + lag(y) + a + policy_rate
groups <- pmg(form, p, model = "mg")
show("mean group", coef(groups))
show("its errors", sqrt(diag(vcov(groups))))
show("mean long run", rowMeans(-groups$indcoef[4:5, ] / rbind(groups$indcoef[3, ], groups$indcoef[3, ])))
pooled <- plm(form, p, model = "within")
show("within", coef(pooled))
show("Driscoll-Kraay errors", sqrt(diag(vcovSCC(pooled, maxlag = 3))))
show("clustered errors", sqrt(diag(vcovHC(pooled, method = "arellano"))))
show("effects", fixef(pooled))
balanced <- pdata.frame(d[d$bank != "Maple", ], c("bank", "t"))
show("CD", pcdtest(plm(fee_ratio ~ 1 + a, balanced, model = "within"), test = "cd")$statistic)
for (exo in c("intercept", "trend")) {
  test <- function(name) purtest(p$a, test = name, exo = exo, lags = 2, dfcor = TRUE, p.approx = "MacKinnon1994")
  show(paste("t-bar", exo), mean(sapply(test("ips")$idres, function(x) x$trho)))
  show(paste("W", exo), test("ips")$statistic$statistic)
  show(paste("Maddala-Wu", exo), test("madwu")$statistic$statistic)
}
