"""From rows of results to families, thresholds, Λ and footprints."""
