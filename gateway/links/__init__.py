"""The ways to a controller, behind one small protocol."""
