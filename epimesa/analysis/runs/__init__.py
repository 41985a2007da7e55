"""Many runs of one scenario, on threads, processes or a cluster, and their summaries."""
