"""The user's model: events, systems, Persalys, and what a call gives."""
