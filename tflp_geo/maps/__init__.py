"""Frames to web pages and figures."""
