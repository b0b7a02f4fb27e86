"""A virtual camera that moves a crop over the picture of a fixed one."""
