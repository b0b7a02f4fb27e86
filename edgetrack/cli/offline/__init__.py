"""Commands that work on recordings and simulations."""
