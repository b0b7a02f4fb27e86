"""ONVIF's PTZ service."""
