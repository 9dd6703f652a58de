"""The load test of a service over MQTT."""
