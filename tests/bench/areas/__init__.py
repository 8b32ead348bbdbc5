"""One file of benchmarks for each area of the product. The runner finds them by itself."""
