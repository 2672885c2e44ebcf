"""Reads tables of numbers as labs save them. docs/tables.md states the rules."""
