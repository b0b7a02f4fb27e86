"""The console, MQTT and the VISCA server, as their clients meet them."""
