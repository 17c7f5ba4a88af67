"""Greeks, scenarios, the term structure and the export to QuantLib."""
