"""Where the person belongs in the picture, and the moves that put them there."""
