"""What chemoexp keeps on disk (docs/formats.md), and the readers of users' files."""
