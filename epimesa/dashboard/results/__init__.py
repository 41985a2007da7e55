"""What many runs give: bands, comparisons, sweeps and fits; and downloads."""
