"""The five published studies: their experiments, their claims beside our figures, and the report."""
