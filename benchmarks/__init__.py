"""Measurements that take too long for the tests; run each as `python -m benchmarks.NAME`."""
