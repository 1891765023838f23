"""Search over numpy arrays. It knows nothing of lathes."""
