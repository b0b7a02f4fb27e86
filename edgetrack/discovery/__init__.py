"""Finds cameras on USB, serial ports and the network. It only asks; nothing is changed."""
