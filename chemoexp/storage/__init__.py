"""What chemoexp keeps on disk. docs/formats.md describes each file."""
