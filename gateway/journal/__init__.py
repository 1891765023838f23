"""The records on disk, and which of them are still to be sent."""
