"""The guided search for a plain model, whose calls are points of its own cube."""
