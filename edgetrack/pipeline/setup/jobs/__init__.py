"""The slow parts of set-up. Each runs in a process of its own, and has `run(link, ...)`."""
