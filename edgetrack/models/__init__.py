"""The neural networks: what each is, fetching and preparing it, and running it."""
