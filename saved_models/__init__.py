"""The shipped models: a folder each, installed as package data."""
