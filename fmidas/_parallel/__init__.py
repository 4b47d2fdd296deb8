"""Independent tasks on several processes, and their checkpoints."""
