"""The benchmarks of `./dev bench`. To add one, see framework.py."""
