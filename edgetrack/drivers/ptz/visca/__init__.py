"""Sony's VISCA, on a serial line or over IP."""
