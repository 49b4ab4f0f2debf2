"""Fixed comparisons on small programs, each of which answers one question in docs/performance.md."""
