"""Folders on disk and in remote stores, behind one interface."""
