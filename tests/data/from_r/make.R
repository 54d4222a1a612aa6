# Makes the files in this folder: Rscript make.R. They were made with R 4.5.3 and the packages that it names.
events <- data.frame(time = c(1.5, 2.25, 4), sender = c("José", "Bo", "Cy"), receiver = c("Bo", "Cy", "José"))
actors <- data.frame(name = c("Bo", "Cy", "José"), age = c(30, 40, 50))

for (how in c("gzip", "bzip2", "xz", "zstd")) saveRDS(events, paste0("same_", how, ".rds"), compress = how)
save(events, file = "same_bzip2_fast.RData", compress = "bzip2", compression_level = 1)
save(events, file = "same_version_2.RData", version = 2, compress = FALSE)
writeBin(serialize(events, NULL, ascii = NA), "same_hex.rds")
writeBin(serialize(events, NULL, xdr = FALSE), "same_native.rds")
saveRDS(list(actors, list(events)), "same_unnamed.rds")
saveRDS(as.list(events), "same_list.rds")
saveRDS(as.matrix(events), "same_matrix.rds")
saveRDS(data.table::as.data.table(events), "same_data_table.rds")
saveRDS(transform(events, sender = iconv(sender, "UTF-8", "latin1"), receiver = factor(receiver)), "same_latin1.rds")
haven::write_dta(transform(events, sender = factor(sender)), "same.dta")

looping <- compiler::cmpfun(function(x, ...) {
  inner <- function(y) for (i in y) if (i > 1) print(i + 1)
  switch(x, a = 1, b = inner(2))
})
closure <- (function(a, ...) function() a)(1, 2)
base_function <- lapply
package <- as.environment("package:stats")
bytes <- as.raw(1:3)
others <- list(sum, y ~ x, 1i, expression(a), new.env(), 1:1e9, getClass("NULL"), NULL, table(1:2, 1:2, 1:2))
for (i in 1:600) assign(paste0("x", i), 1)
rm(how, i)
suppressWarnings(save(list = ls(), file = "same_workspace.RData", compress = "xz"))
suppressWarnings(save(events, looping, bytes, package, file = "same_ascii.RData", ascii = TRUE, compress = "gzip"))

local <- c("2024-03-30 12:00:00", "2024-03-31 12:00:00", "2024-04-01 12:00:00")
timed <- function(time) { events$time <- time; events }
saveRDS(list(
  ct = timed(as.POSIXct(local, tz = "Europe/Amsterdam")),
  lt = timed(as.POSIXlt(local, tz = "Europe/Amsterdam")),
  unstated = timed(.POSIXct(as.numeric(as.POSIXct(local, tz = "Europe/Amsterdam"))))
), "times.rds")

large <- bit64::as.integer64(c("9007199254740993", "9007199254740992", "-5"))
saveRDS(data.frame(time = 1:3, sender = large, receiver = large[c(2, 3, 1)]), "integer64.rds")
lists <- events
lists$receiver <- list(c("Bo", "Cy"), "Cy", "José")
saveRDS(lists, "list_column.rds")

age <- c("José" = 50, Bo = 30, Cy = 40)
team <- factor(c(Bo = 2, Cy = 2, "José" = 7))
save(events, age, team, file = "named_vectors.RData")
actors$team <- haven::labelled(c(1, 2, 7), c(sales = 1, legal = 2, other = 7))
saveRDS(actors, "labelled.rds")
edges <- cbind(c(1.5, 2.25, 4), c(3, 1, 2), c(1, 2, 3))
is_teacher <- c(TRUE, FALSE, FALSE)
save(edges, is_teacher, file = "relevent.RData")

# One wait of 90 seconds and one of 30 hours, in each way that R has for a length of time.
seconds <- c(60, 150, 108150)
saveRDS(lapply(list(
  hms = hms::as_hms(seconds), difftime = as.difftime(seconds / 60, units = "mins"),
  negative = as.difftime((seconds - 200) / 3600, units = "hours"), period = lubridate::seconds_to_period(seconds),
  duration = lubridate::dseconds(seconds), ITime = structure(as.integer(seconds), class = "ITime")
), timed), "lengths.rds")
unknown <- list(
  yearqtr = zoo::as.yearqtr(2020 + 0:2 / 4), times = chron::times(seconds / 86400), complex = 1:3 + 1i,
  Interval = lubridate::interval(as.POSIXct(local, tz = "UTC"), as.POSIXct(local, tz = "UTC") + 60)
)
saveRDS(lapply(unknown, function(odd) { events$odd <- odd; events }), "unknown_types.rds")
arrow::write_parquet(transform(events, odd = data.table::as.ITime(1:3), quarter = unknown$yearqtr), "unknown_types.parquet")
saveRDS(data.frame(
  name = actors$name, quarter = unknown$yearqtr, tenure = as.difftime(1:3, units = "days"),
  income = haven::labelled_spss(c(5, 999, 7), na_range = c(900, 1000)),
  trust = haven::labelled(c(2, 3, 4), c(low = 1, high = 4)), age = haven::labelled(c(30, -9, 50), c(refused = -9))
), "typed_actors.rds")
friends <- matrix(c(NA, 1, 0, 0, NA, 1, 1, 1, NA), 3, byrow = TRUE, dimnames = list(actors$name, actors$name))
save(events, friends, file = "matrix.RData")
