"""Every device on a broker, as told by the broker alone."""
