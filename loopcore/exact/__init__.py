"""Numbers, ratios of polynomials, series in eps and balls: one of each."""
