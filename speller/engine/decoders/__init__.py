"""The decoders that the engine can run."""
