"""Speed and tracking quality beside peers. Run `python -m benchmarks`."""
