"""The main loop of each process under the supervisor."""
