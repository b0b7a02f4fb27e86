"""What the daemon takes from and gives to the outside world, over MQTT and HTTP."""
