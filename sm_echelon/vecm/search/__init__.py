"""Omtzigt's search for restrictions."""
