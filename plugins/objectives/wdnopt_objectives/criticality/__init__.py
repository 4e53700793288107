"""Pipes out of service in turn, and the demand that then goes unserved."""
