"""Mirrors the folders of jobs into MLflow."""
