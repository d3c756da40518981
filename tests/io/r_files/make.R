# Writes the files of this folder. Run it here, with Rscript.
orders <- rbind(c(1, 2, 3), c(1, 3, 2), c(2, 1, 3), c(2, 3, 1), c(3, 1, 2), c(3, 2, 1))
labels <- c("oil", "\u0153uf", "salt")
named <- matrix(labels[orders], ncol = 3)
joined <- apply(named, 1, paste, collapse = "-")
y <- c(4.0, 6.1, 2.1, 3.9, 8.0, 5.9)
frame <- data.frame(run = 1:6, orders, y)
factors <- data.frame(
  step1 = factor(orders[, 1], levels = 3:1), step2 = factor(orders[, 2]),
  step3 = factor(orders[, 3], levels = c(2, 3, 1), ordered = TRUE), y
)
inner <- data.frame(y)
inner$steps <- orders
listed <- data.frame(y)
listed$order <- lapply(1:6, function(run) orders[run, ])
tibble <- structure(frame, class = c("tbl_df", "tbl", "data.frame"))
notes <- data.frame(name = labels, cost = c(1.5, 2.25, 0.1))
helper <- function(x) x + 1

saveRDS(frame, "frame.rds")
saveRDS(frame, "plain.rds", compress = FALSE)
saveRDS(frame, "ascii.rds", ascii = TRUE, compress = FALSE)
save(frame, file = "xz.rda", compress = "xz")
save(frame, file = "bzip2.RData", compress = "bzip2", version = 2)
save(frame, file = "ascii.rda", ascii = TRUE)
save(notes, helper, tibble, file = "workspace.RData")
save(orders, y, file = "matrix_and_vector.rda")
saveRDS(factors, "factors.rds")
saveRDS(inner, "matrix_column.rds")
saveRDS(listed, "list_column.rds")
saveRDS(cbind(orders, y), "matrix.rds")
saveRDS(list(design = frame, criterion = 0.5, call = quote(f(x))), "result.rds")
saveRDS(data.frame(named, y, stringsAsFactors = TRUE), "named_factors.rds")
saveRDS(setNames(y, joined), "named_vector.rds")
saveRDS(tapply(y, factor(joined, joined), mean), "named_means.rds")
saveRDS(data.frame(y, row.names = joined), "named_rows.rds")
saveRDS(data.frame(id = rep(1:6, each = 3), period = 1:3, trt = c(t(named)), y = rep(y, each = 3)),
        "named_long.rds")

half <- orders[c(1, 4, 5), ]
save(orders, half, notes, file = "two_designs.rda")
saveRDS(list(full = list(design = orders), half = list(design = half)), "two_nested.rds")
saveRDS(array(c(orders, orders[6:1, ]), c(6, 3, 2)), "two_slices.rds")
saveRDS(data.frame(orders, y = replace(y, 2, NA), block = factor(c(NA, 1, 1, 2, 2, 2))), "gaps.rds")
saveRDS(1:2e9, "huge_sequence.rds")
saveRDS(helper, "function.rds")
