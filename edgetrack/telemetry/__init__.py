"""Messages, MQTT, health and metrics."""
