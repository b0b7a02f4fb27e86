"""A room's calendar, the bookings that follow from it, and how they went."""
