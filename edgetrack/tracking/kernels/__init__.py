"""Integer kernels that the trackers share. A name ending in `_qN` has N fraction bits."""
