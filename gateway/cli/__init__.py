"""The `lathegate` command."""
