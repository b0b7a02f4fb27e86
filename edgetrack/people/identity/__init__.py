"""Which track is a chosen person, and how that person is saved and sent."""
