"""What the supervisor knows and stores: the selection, the status and operators' changes."""
