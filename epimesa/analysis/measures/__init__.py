"""What is measured on a model or its runs: R₀ and equations, peaks, residuals, eradication, and contact chains."""
