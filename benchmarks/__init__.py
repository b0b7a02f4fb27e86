"""Measurements that take too long for the tests; run each as `make bench-NAME`."""
