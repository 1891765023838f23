"""Status, telemetry and records, over MQTT."""
