"""One study over several problems. Each is prepared by itself, and their plans are joined."""
