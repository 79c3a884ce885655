# usage: Rscript irlba.R FILE.petsc K CENTERS. Prints the seconds for a solve, and the worst relative residual.
suppressMessages(library(irlba))
arguments <- commandArgs(TRUE)
input <- file(arguments[1], "rb")
read <- function(type, count) readBin(input, type, count, endian = "big")
heading <- read("integer", 4)
starts <- c(0L, cumsum(read("integer", heading[2])))
columns <- read("integer", heading[4])
A <- Matrix::sparseMatrix(j = columns, p = starts, x = read("double", heading[4]), dims = heading[2:3], index1 = FALSE)
close(input)
centers <- arguments[3] == "1"
set.seed(1)
# Its tolerance is relative to the largest value, which in these problems is at most 15 times the last
seconds <- system.time({
  means <- if (centers) Matrix::colMeans(A)
  found <- irlba(A, as.integer(arguments[2]), tol = 1e-9, center = means)
})[["elapsed"]]
back <- as.matrix(Matrix::crossprod(A, found$u)) - if (centers) outer(means, colSums(found$u)) else 0
cat(seconds, max(sqrt(colSums((back - found$v %*% diag(found$d))^2)) / found$d), "\n")
