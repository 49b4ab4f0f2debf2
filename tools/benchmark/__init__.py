"""What kelpie-bench runs."""
