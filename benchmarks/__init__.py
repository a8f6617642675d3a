"""contin beside its peers, against its speed and memory targets: `python -m benchmarks --help`."""
