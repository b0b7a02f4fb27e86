"""The target's template and colours, and the kernels that match them."""
