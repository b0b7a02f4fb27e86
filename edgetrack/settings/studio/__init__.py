"""The tables for the equipment of a studio: joysticks and vision mixers."""
