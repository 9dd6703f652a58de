"""What travels over MQTT: topics and payloads. No I/O."""
