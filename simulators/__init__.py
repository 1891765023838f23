"""A simulated lathe and its OPC UA front. It shares no code with the gateway, so no mistake cancels itself."""
