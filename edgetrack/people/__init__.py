"""Finding everyone in the room and choosing whom to follow."""
