"""What every layer uses: errors, settings, seeds, text and threads."""
