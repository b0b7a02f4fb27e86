"""The equipment of a studio: joysticks that speak VISCA, and the tally of a vision mixer."""
