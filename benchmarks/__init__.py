"""Speed beside fair peers, measured in the same run: `python -m benchmarks`."""
